import {
  batchesOf,
  type BlobRef,
  onEitherThread,
  type Store,
  totalSize,
  withRoom,
  workingAhead,
} from '@formwork/core';
import type { ZipEntry } from './zip-entry.js';
import type { ZipReader } from './zip-reader.js';

/** Each entry's method, compressed size, size and CRC. */
type Header = [number, number, number, number];

/** Puts the entries' bytes in `bytes` in turn, and gives their digests, as far as they are sound. */
function inflateAll({ data, headers, bytes }: { data: Uint8Array; headers: Header[]; bytes: Uint8Array }) {
  const { crc32, inflateRawSync } = process.getBuiltinModule('node:zlib');
  const { hash } = process.getBuiltinModule('node:crypto');
  const digests: string[] = [];
  let [from, to] = [0, 0];
  try {
    for (const [method, length, size, crc] of headers) {
      const stored = data.subarray(from, (from += length));
      const options = { maxOutputLength: size + 1, chunkSize: Math.max(64, size + 1) };
      const file = method === 0 || length === 0 ? stored : inflateRawSync(stored, options);
      if (file.length !== size || (size > 0 ? crc32(file) : 0) !== crc) break;
      bytes.set(file, to);
      to += size;
      digests.push(hash('sha256', file));
    }
  } catch {
    // Reading that entry alone says what is wrong.
  }
  return { digests };
}

/** `data` and `bytes` each have room for all the entries. */
async function storeBatch(
  store: Store,
  reader: ZipReader,
  entries: readonly ZipEntry[],
  data: Buffer,
  bytes: Buffer,
) {
  const headers: Header[] = [];
  let filled = 0;
  for (const entry of entries) {
    const piece = reader.data(entry);
    if (piece?.length !== entry.compressedSize) break;
    filled += piece.copy(data, filled);
    headers.push([entry.method, piece.length, entry.size, entry.crc]);
  }
  const { digests } = await onEitherThread(inflateAll, { data, headers, bytes });
  const pieces: Uint8Array[] = [];
  let offset = 0;
  for (const entry of entries) {
    pieces.push(
      pieces.length < digests.length
        ? bytes.subarray(offset, offset + entry.size)
        : await reader.bytes(entry),
    );
    offset += entry.size;
  }
  return store.putMany(pieces, digests);
}

/** Stores entries that fit in memory. */
export async function storeSmall(
  store: Store,
  reader: ZipReader,
  entries: readonly ZipEntry[],
): Promise<BlobRef[]> {
  const weighed = entries.map((entry) => ({ entry, size: Math.max(entry.size, entry.compressedSize) }));
  const start = (batch: typeof weighed) => {
    const size = totalSize(batch);
    const own = batch.map(({ entry }) => entry);
    return withRoom(2 * size, (room) =>
      storeBatch(store, reader, own, room.subarray(0, size), room.subarray(size)),
    );
  };
  const blobs: BlobRef[] = [];
  for await (const [, stored] of workingAhead(batchesOf(weighed), start)) blobs.push(...stored);
  return blobs;
}
