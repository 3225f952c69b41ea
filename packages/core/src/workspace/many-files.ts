import type { Stats } from 'node:fs';
import type { Build } from '../contract/build.js';
import type { TreeFile } from '../model/tree.js';
import { batchesOf, onEitherThread, totalSize, withRoom, workingAhead } from '../system/second-thread.js';

export type WrittenFile = Pick<Stats, 'ino' | 'size' | 'mtimeMs' | 'ctimeMs' | 'birthtimeMs'>;

/** Five numbers for each file, as far as they could be written. */
function writeAll({
  paths,
  sizes,
  modes,
  content,
}: {
  paths: string[];
  sizes: number[];
  modes: number[];
  content: Uint8Array;
}) {
  const fs = process.getBuiltinModule('node:fs');
  const marks: number[] = [];
  for (let at = 0, offset = 0; at < paths.length; offset += sizes[at++]!) {
    let file = -1;
    try {
      file = fs.openSync(paths[at]!, 'wx', modes[at]);
      if (fs.writeSync(file, content, offset, sizes[at]) !== sizes[at]) break;
      let stats = fs.fstatSync(file);
      // The umask is another for a moment whenever a step starts.
      if ((stats.mode & 0o777) !== modes[at]) {
        fs.fchmodSync(file, modes[at]!);
        stats = fs.fstatSync(file);
      }
      fs.closeSync(file);
      file = -1;
      marks.push(stats.ino, stats.size, stats.mtimeMs, stats.ctimeMs, stats.birthtimeMs);
    } catch {
      break;
    } finally {
      if (file >= 0) fs.closeSync(file);
    }
  }
  return { marks: Float64Array.from(marks) };
}

/**
 * Writes new small files under `root`, whose directories exist, with the modes that `Store.copyTo` would give.
 * Undefined if any could not be written, and then some may be incomplete.
 */
export async function writeFiles(
  { store, scratch }: Pick<Build, 'store' | 'scratch'>,
  files: readonly TreeFile[],
  root: string,
): Promise<WrittenFile[] | undefined> {
  const write = (batch: TreeFile[]) =>
    withRoom(totalSize(batch), async (room) =>
      onEitherThread(writeAll, {
        paths: batch.map(({ path }) => `${root}/${path}`),
        sizes: batch.map(({ size }) => size),
        modes: batch.map(({ executable }) => scratch.masked(executable ? 0o777 : 0o666)),
        content: await store.joined(batch, room),
      }),
    );
  const written: WrittenFile[] = [];
  for await (const [batch, { marks }] of workingAhead(batchesOf(files), write)) {
    if (marks.length < 5 * batch.length) return undefined;
    for (let at = 0; at < marks.length; at += 5)
      written.push({
        ino: marks[at]!,
        size: marks[at + 1]!,
        mtimeMs: marks[at + 2]!,
        ctimeMs: marks[at + 3]!,
        birthtimeMs: marks[at + 4]!,
      });
  }
  return written;
}
