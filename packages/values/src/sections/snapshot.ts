// A file's bytes as they were at one moment. Reading a large one takes a good part of a small rebuild, which wants
// only a few pieces. So another thread reads it, and until that is done the pieces come from the disk.
import { closeSync, fstatSync, openSync, read, readSync, type Stats } from 'node:fs';
import { promisify } from 'node:util';
import { BuildError } from '@formwork/core';

export const changedMeanwhile = (file: string) =>
  new BuildError({ message: `${file} changed while it was being read`, hint: 'Build again.' });

export class Snapshot {
  /** Settles when the file is no longer open. */
  readonly taken: Promise<void>;
  readonly length: number;
  private whole: Buffer | undefined;
  private descriptor: number | undefined;

  /** `stats` say which moment. */
  constructor(
    private readonly file: string,
    private readonly stats: Stats,
  ) {
    const descriptor = (this.descriptor = openSync(file, 'r'));
    const bytes = Buffer.allocUnsafe((this.length = stats.size));
    this.taken = promisify(read)(descriptor, bytes, 0, bytes.length, 0)
      .then(({ bytesRead }) => void (this.whole ??= this.checked(bytes, bytesRead)))
      // Whoever wants a piece is told.
      .catch(() => {})
      .finally(() => {
        this.descriptor = undefined;
        closeSync(descriptor);
      });
  }

  get bytes(): Buffer {
    return (this.whole ??= this.subarray());
  }

  subarray(start = 0, end = this.length): Buffer {
    if (this.whole) return this.whole.subarray(start, end);
    if (this.descriptor === undefined) throw changedMeanwhile(this.file);
    const piece = Buffer.allocUnsafe(end - start);
    return this.checked(piece, readSync(this.descriptor, piece, 0, piece.length, start));
  }

  /** Not by the change time, which moves when another build puts a new file in this one's place. */
  private checked(piece: Buffer, bytesRead: number): Buffer {
    const now = fstatSync(this.descriptor!);
    const isSame = (['ino', 'size', 'mtimeMs'] as const).every((field) => now[field] === this.stats[field]);
    if (!isSame || bytesRead < piece.length) throw changedMeanwhile(this.file);
    return piece;
  }
}
