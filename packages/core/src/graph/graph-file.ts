// Reads pieces of a graph's file, which is held open only while they are wanted.
const fs = process.getBuiltinModule('node:fs');

export class GraphFile {
  private descriptor: number | undefined;
  private kept: Buffer | undefined;
  private room = Buffer.alloc(0);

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

  /** These three throw if the file is shorter. */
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

  /** As `bytes`, until the next call. Memory that is touched for the first time costs more than the reading. */
  glance(start: number, length: number): Buffer {
    if (this.room.length < length) this.room = Buffer.allocUnsafeSlow(2 * length);
    const bytes = this.room.subarray(0, length);
    if (length > 0) this.fill(bytes, start);
    return bytes;
  }

  private open(): number {
    return (this.descriptor ??= fs.openSync(this.path, 'r'));
  }
}
