import type { Task } from '../contract/task.js';
import type { BlobRef } from '../model/tree.js';
import { Limiter } from '../system/limiter.js';
import { batchesOf, onEitherThread, totalSize, withRoom, workingAhead } from '../system/second-thread.js';
import { tickOf, unknownStamp } from '../system/stamp.js';

/** Many tasks may call at once, and each batch holds memory. */
const reading = new Limiter(6);

/** Puts each file's bytes in `room` in turn, and gives its digest and stamp. One that was not read has no digest. */
function readAll({ paths, sizes, room }: { paths: string[]; sizes: number[]; room: Uint8Array }) {
  const fs = process.getBuiltinModule('node:fs');
  const { hash } = process.getBuiltinModule('node:crypto');
  const digests = Array<string>(paths.length).fill('');
  const stamps = new Float64Array(4 * paths.length);
  for (let at = 0, offset = 0; at < paths.length; offset += sizes[at++]!) {
    let file = -1;
    try {
      const stats = fs.lstatSync(paths[at]!);
      if (!stats.isFile() || stats.size !== sizes[at]) continue;
      file = fs.openSync(paths[at]!, 'r');
      // One byte more shows a file that has grown.
      if (fs.readSync(file, room, offset, stats.size + 1, 0) !== stats.size) continue;
      stamps.set([stats.ino, stats.size, stats.mtimeMs, stats.ctimeMs], 4 * at);
      digests[at] = hash('sha256', room.subarray(offset, offset + stats.size));
    } catch {
      // The caller's slower way says why.
    } finally {
      if (file >= 0) fs.closeSync(file);
    }
  }
  return { digests, stamps };
}

/**
 * Stores small files by their absolute paths, and the task depends on those. It gives undefined for any that is a
 * link, has another size or cannot be read, and the task must then look at that one itself.
 */
export async function storeFiles(
  task: Task,
  files: readonly { path: string; size: number }[],
): Promise<(BlobRef | undefined)[]> {
  const blobs: (BlobRef | undefined)[] = [];
  const started = Date.now();
  const store = async (batch: typeof files, room: Buffer) => {
    const [paths, sizes] = [batch.map(({ path }) => path), batch.map(({ size }) => size)];
    const { digests, stamps } = await onEitherThread(readAll, { paths, sizes, room });
    const pieces: Uint8Array[] = [];
    for (let at = 0, offset = 0; at < batch.length; offset += sizes[at++]!) {
      if (!digests[at]) continue;
      pieces.push(new Uint8Array(room.buffer, offset, sizes[at]));
      const ctimeMs = stamps[4 * at + 3]!;
      const isSettled = ctimeMs + tickOf({ ctimeMs }) < started;
      task.sawStamp(
        paths[at]!,
        isSettled ? [stamps[4 * at]!, sizes[at]!, stamps[4 * at + 2]!, ctimeMs] : unknownStamp,
      );
    }
    const stored = (await task.build.store.putMany(pieces, digests.filter(Boolean))).values();
    return digests.map((digest) => (digest ? stored.next().value : undefined));
  };
  const start = (batch: typeof files) =>
    reading.run(() => withRoom(totalSize(batch) + 1, (room) => store(batch, room)));
  for await (const [, stored] of workingAhead(batchesOf(files), start)) blobs.push(...stored);
  return blobs;
}
