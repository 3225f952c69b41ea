// Reads pieces of a graph's file. While it is open, another build that replaces the file takes nothing away.
const fs = process.getBuiltinModule('node:fs');

export class GraphFile {
  private descriptor: number | undefined;
  private kept: Buffer | undefined;
  private room = Buffer.alloc(0);

  constructor(private readonly path: string) {}

  /** Turns to the file that has the path now, if `accept` takes it, given its size. */
  reopen(accept: (size: number) => boolean): boolean {
    const earlier = this.descriptor;
    this.descriptor = undefined;
    let isAccepted = false;
    try {
      isAccepted = accept(fs.fstatSync(this.open()).size);
    } catch {
      // It is missing or unreadable.
    }
    const unwanted = isAccepted ? earlier : this.descriptor;
    if (!isAccepted) this.descriptor = earlier;
    if (unwanted !== undefined) fs.closeSync(unwanted);
    return isAccepted;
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
    if (read < byteLength) throw Object.assign(new Error(`${this.path} is cut short`), { code: 'EIO' });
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
