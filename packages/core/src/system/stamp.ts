import type { Stats } from 'node:fs';
import { encodeName, readEntries } from './file-name.js';

// Not an import: that would also load the file streams, on the path that an unchanged build takes.
const fs = process.getBuiltinModule('node:fs');

/** Inode, size, modification time and change time. No edit keeps all four, except within one clock tick. */
export type Stamp = readonly [number, number, number, number];

/** Equal to no stamp, itself included. */
export const unknownStamp: Stamp = [NaN, NaN, NaN, NaN];
const missing: Stamp = [0, -1, 0, 0];
const directory: Stamp = [0, -2, 0, 0];
const quietly = { throwIfNoEntry: false } as const;

function isAbsence(error: unknown): boolean {
  const { code } = error as NodeJS.ErrnoException;
  return code === 'ENOENT' || code === 'ENOTDIR' || code === 'ELOOP' || code === 'ENAMETOOLONG';
}

export function statIfAny(path: string): Stats | undefined {
  if (path.endsWith('\0')) return lstatIfAny(path.slice(0, -1));
  try {
    return fs.statSync(encodeName(path), quietly);
  } catch (error) {
    if (isAbsence(error)) return undefined;
    throw error;
  }
}

export function lstatIfAny(path: string): Stats | undefined {
  try {
    return fs.lstatSync(encodeName(path), quietly);
  } catch (error) {
    if (isAbsence(error)) return undefined;
    throw error;
  }
}

export function stampOf(stats: Stats | undefined): Stamp {
  if (!stats) return missing;
  return stats.isDirectory() ? directory : [stats.ino, stats.size, stats.mtimeMs, stats.ctimeMs];
}

export function sameStamp(a: ArrayLike<number>, b: ArrayLike<number>, at = 0): boolean {
  return a[0] === b[at] && a[1] === b[at + 1] && a[2] === b[at + 2] && a[3] === b[at + 3];
}

/** How long the file system's clock may stand still. Times in whole seconds betray a coarse one. */
export function tickOf(stats: Stats): number {
  return stats.ctimeMs % 1000 === 0 ? 2000 : 20;
}

/** The stamp, unless the file changed so recently that one more edit could leave the stamp as it is. */
export function settledStamp(stats: Stats | undefined): Stamp {
  const recent = stats && !stats.isDirectory() && Date.now() - stats.ctimeMs < tickOf(stats);
  return recent ? unknownStamp : stampOf(stats);
}

/**
 * The sorted names in a directory that match. A directory's name, or a link's to one, ends in `/`.
 *
 * A pattern with a group named `kind` is shown more, and so notices more: a link's name is followed by `//file`,
 * `//directory` or `//nothing`, after what it leads to, and that of a pipe, socket or device by `//special`.
 */
export function listDirectory(path: string, pattern: RegExp | undefined): string[] | undefined {
  const withKinds = pattern?.source.includes('(?<kind>');
  try {
    const names = readEntries(path).map(({ name, entry }) => {
      if (entry.isDirectory()) return `${name}/`;
      if (!entry.isSymbolicLink()) return withKinds && !entry.isFile() ? `${name}//special` : name;
      const end = statIfAny(`${path}/${name}`);
      if (!withKinds) return end?.isDirectory() ? `${name}/` : name;
      return `${name}//${end?.isDirectory() ? 'directory' : end?.isFile() ? 'file' : 'nothing'}`;
    });
    return (pattern ? names.filter((name) => pattern.test(name)) : names).sort();
  } catch (error) {
    if (isAbsence(error)) return undefined;
    throw error;
  }
}
