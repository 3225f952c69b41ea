import { isUtf8 } from 'node:buffer';
import { BuildError, normalizeSubpath } from '@formwork/core';
import * as yauzl from 'yauzl';
import { maxPathLength } from '../format/limits.js';

export interface ZipEntry {
  /** Normalized. */
  path: string;
  type: 'file' | 'link' | 'directory';
  /** Never in a plain zip. */
  executable: boolean;
  size: number;
  compressedSize: number;
  method: number;
  encrypted: boolean;
  crc: number;
  offset: number;
}

/** As `normalizeSubpath`, for a name without `..` in which a backslash is a character like any other. */
function normalizeVerbatim(name: string): string | undefined {
  if (/^\/|\0/.test(name)) return undefined;
  return (
    name
      .split('/')
      .filter((part) => part !== '' && part !== '.')
      .join('/') || '.'
  );
}

export function describeEntry(entry: yauzl.Entry, verbatim: boolean): ZipEntry {
  // Many writers leave the UTF-8 flag off, and CP437 text is hardly ever valid UTF-8.
  const flags = isUtf8(entry.fileNameRaw) ? 0x800 : 0;
  const name = yauzl.getFileNameLowLevel(flags, entry.fileNameRaw, entry.extraFields, verbatim);
  if (Buffer.byteLength(name) > maxPathLength) {
    throw new BuildError({
      message: `the name of the zip entry \`${name.slice(0, 60)}...\` is longer than ${maxPathLength} bytes`,
    });
  }
  const normalize = verbatim ? normalizeVerbatim : normalizeSubpath;
  // Some writers list the directory that they packed as `/`.
  const relative = /^\/+$/.test(name) ? './' : name;
  // Even a `..` that seems to stay inside may follow a link.
  const path = /(?:^|\/)\.\.(?:\/|$)/.test(name) ? undefined : normalize(relative);
  if (path === undefined) {
    throw new BuildError({
      message: `the zip entry \`${name.replaceAll('\0', '\\0')}\` leads outside its directory`,
      hint: 'Entries must have relative paths without `..`. Nothing was extracted.',
    });
  }
  const hasUnixMode = [3, 19].includes(entry.versionMadeBy >> 8);
  const mode = hasUnixMode ? entry.externalFileAttributes >>> 16 : 0;
  const format = mode & 0o170000;
  const directory = name.endsWith('/') || (format === 0o40000 && entry.uncompressedSize === 0);
  if (path === '.' && !directory) throw new Error('an entry has no name');
  return {
    path,
    type: directory ? 'directory' : format === 0o120000 ? 'link' : 'file',
    executable: (mode & 0o100) !== 0,
    size: entry.uncompressedSize,
    compressedSize: entry.compressedSize,
    method: entry.compressionMethod,
    encrypted: entry.isEncrypted(),
    crc: entry.crc32,
    offset: entry.relativeOffsetOfLocalHeader,
  };
}
