import {
  batchesOf,
  onEitherThread,
  type Store,
  totalSize,
  type TreeFile,
  withRoom,
  workingAhead,
} from '@formwork/core';

export interface Deflated {
  bytes: Buffer;
  /** Of the file itself. */
  size: number;
  crc: number;
}

function deflateAll({ content, sizes, level }: { content: Uint8Array; sizes: number[]; level: number }) {
  const { crc32, deflateRawSync } = process.getBuiltinModule('node:zlib');
  const [pieces, crcs]: [Buffer[], number[]] = [[], []];
  for (let at = 0, offset = 0; at < sizes.length; offset += sizes[at++]!) {
    const file = content.subarray(offset, offset + sizes[at]!);
    pieces.push(deflateRawSync(file, { level, chunkSize: file.length + 64 }));
    crcs.push(file.length > 0 ? crc32(file) : 0);
  }
  const lengths = pieces.map(({ length }) => length);
  const bytes = Buffer.allocUnsafeSlow(lengths.reduce((sum, length) => sum + length, 0));
  for (let at = 0, offset = 0; at < pieces.length; offset += lengths[at++]!) bytes.set(pieces[at]!, offset);
  return { bytes, lengths, crcs };
}

/** Each file as `deflateRawSync` would give it, in order. */
export async function* deflateTiny(
  store: Store,
  files: readonly TreeFile[],
  level: number,
): AsyncGenerator<Deflated[]> {
  const deflate = (batch: TreeFile[]) =>
    withRoom(totalSize(batch), async (room) =>
      onEitherThread(deflateAll, {
        content: await store.joined(batch, room),
        sizes: batch.map(({ size }) => size),
        level,
      }),
    );
  for await (const [batch, { bytes, lengths, crcs }] of workingAhead(batchesOf(files), deflate)) {
    let end = bytes.byteOffset;
    yield batch.map(({ size }, at) => ({
      bytes: Buffer.from(bytes.buffer, (end += lengths[at]!) - lengths[at]!, lengths[at]),
      size,
      crc: crcs[at]!,
    }));
  }
}
