const chunkSize = 1 << 19;

/** The same bytes in pieces of one size. Writing many small pieces costs a thread hop each. */
export async function* evenChunks(chunks: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
  let piece: Buffer | undefined;
  let filled = 0;
  for await (const chunk of chunks) {
    if (filled === 0 && chunk.length === chunkSize) {
      yield chunk;
      continue;
    }
    for (let at = 0; at < chunk.length;) {
      const part = chunk.subarray(at, at + chunkSize - filled);
      (piece ??= Buffer.allocUnsafeSlow(chunkSize)).set(part, filled);
      at += part.length;
      filled += part.length;
      if (filled < chunkSize) continue;
      yield piece;
      [piece, filled] = [undefined, 0];
    }
  }
  if (piece) yield piece.subarray(0, filled);
}

/** A copy to keep for long. A small buffer holds on to the whole of the pool that it was cut from. */
export function unpooled(bytes: Buffer): Buffer {
  return Buffer.alloc(bytes.length, bytes);
}
