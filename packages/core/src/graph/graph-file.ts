// Reads pieces of a graph's file, which is held open only while they are wanted.
const fs = process.getBuiltinModule('node:fs');

export class GraphFile {
  private descriptor: number | undefined;
  private kept: Buffer | undefined;

  constructor(private readonly path: string) {}

  /** Of the file that has the path now. */
  reopen(): number {
    this.close();
    return fs.fstatSync(this.open()).size;
  }

  close(): void {
    if (this.descriptor !== undefined) fs.closeSync(this.descriptor);
    this.descriptor = undefined;
  }

  /** Takes this much into memory, since the file is about to be replaced. */
  keep(length: number): void {
    this.kept = this.bytes(0, length);
    this.close();
  }

  get isKept(): boolean {
    return this.kept !== undefined;
  }

  /** These two throw if the file is shorter. */
  fill(into: Int32Array | Buffer, start: number): void {
    const { buffer, byteOffset, byteLength } = into;
    const read = this.kept
      ? this.kept.copy(Buffer.from(buffer, byteOffset, byteLength), 0, start)
      : fs.readSync(this.open(), into, 0, byteLength, start);
    if (read < byteLength) throw new Error('cut short');
  }

  /** They start at a multiple of 8 in their memory. */
  bytes(start: number, length: number): Buffer {
    const bytes = Buffer.allocUnsafe(length);
    if (length > 0) this.fill(bytes, start);
    return bytes;
  }

  /** In pieces, since memory that is touched for the first time costs more than the reading. */
  hasAt(start: number, bytes: Buffer): boolean {
    const room = Buffer.allocUnsafe(Math.min(bytes.length, 1 << 16));
    for (let at = 0; at < bytes.length; at += room.length) {
      const piece = room.subarray(0, bytes.length - at);
      this.fill(piece, start + at);
      if (bytes.compare(piece, 0, piece.length, at, at + piece.length) !== 0) return false;
    }
    return true;
  }

  private open(): number {
    return (this.descriptor ??= fs.openSync(this.path, 'r'));
  }
}
