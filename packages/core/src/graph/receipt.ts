// A receipt records what one command line observed when it last succeeded. If all of it is unchanged,
// the build is skipped; if some is, only the tasks above it are evaluated. This file is all that an
// unchanged build loads, so it imports as little as it can.
//
// Format, in this machine's byte order, each part padded to 8 bytes:
//   six 32-bit words: version, number of stamps, the lengths of the header and the memo, and a checksum
//     each for the stamps with the header, and for the memo
//   stamps: five doubles each, the stamp and the index of the task that took it (-1: the command line)
//   header: JSON
//   memo: the tasks and their results (see memo.ts)
import { defaultDirectories, type Environment } from '../system/directories.js';
import type { Listing, Observations } from './observer.js';
import { listDirectory, sameStamp, stampOf, statIfAny } from '../system/stamp.js';

const fs = process.getBuiltinModule('node:fs');

export const receiptVersion = 0x46570002;
export const prefixLength = 24;

export interface ReceiptHeader {
  key: string;
  /** How many actions the build stands on. */
  actions: number;
  paths: string[];
  listings: [owner: number, Listing][];
  variables: Observations['variables'];
}

export interface Receipt {
  file: string;
  key: string;
  /** Nothing has changed, and there is nothing to do. */
  fresh: boolean;
  /** Absent when there is no usable record. */
  previous?: {
    header: ReceiptHeader;
    stamps: Float64Array;
    /** The tasks that observed something that has changed. */
    changed: Set<number>;
    readMemo(): Buffer | undefined;
  };
}

export const padded = (length: number) => (length + 7) & ~7;

/** Catches torn writes. It is not a cryptographic hash, because loading one costs too much here. */
export function checksum(bytes: Uint8Array, unpadded: number): number {
  const words = new Int32Array(bytes.buffer, bytes.byteOffset, bytes.length >> 2);
  let sum = unpadded;
  for (let i = 0; i < words.length; i++) sum = Math.imul((sum << 5) | (sum >>> 27), 0x01000193) ^ words[i]!;
  return sum >>> 0;
}

/** The memo is large, and only a build that has work to do reads it. */
export function memoChecksum(pieces: readonly Uint8Array[], unpadded: number): number {
  const { crc32 } = process.getBuiltinModule('node:zlib');
  // zlib takes an empty buffer for a request to start again.
  return pieces.reduce((sum, piece) => (piece.length > 0 ? crc32(piece, sum) : sum), unpadded);
}

function readPart(file: string | number, position: number, length: number): Buffer {
  const bytes = Buffer.allocUnsafeSlow(length);
  const descriptor = typeof file === 'number' ? file : fs.openSync(file, 'r');
  try {
    if (fs.readSync(descriptor, bytes, 0, length, position) < length) throw new Error('cut short');
    return bytes;
  } finally {
    if (descriptor !== file) fs.closeSync(descriptor);
  }
}

function sameVariable([name, recorded, secret]: ReceiptHeader['variables'][number], env: Environment) {
  const value = env[name];
  if (value === undefined || !secret) return recorded === (value ?? null);
  return recorded === process.getBuiltinModule('node:crypto').hash('sha256', value, 'hex');
}

function compare(file: string, key: string, env: Environment): Receipt['previous'] {
  const prefix = new Uint32Array(readPart(file, 0, prefixLength).buffer);
  const [version, count = 0, headerLength = 0, memoLength = 0, sum, memoSum] = prefix;
  const length = count * 40 + padded(headerLength);
  if (version !== receiptVersion || prefixLength + length + padded(memoLength) !== fs.statSync(file).size) {
    return undefined;
  }
  const bytes = readPart(file, prefixLength, length);
  if (checksum(bytes, headerLength) !== sum) return undefined;
  const header = JSON.parse(bytes.toString('utf8', count * 40, count * 40 + headerLength)) as ReceiptHeader;
  if (header.key !== key || !header.variables.every((each) => sameVariable(each, env))) return undefined;

  const stamps = new Float64Array(bytes.buffer, 0, count * 5);
  const changed = new Set<number>();
  for (let i = 0; i < count; i++) {
    if (!sameStamp(stampOf(statIfAny(header.paths[i]!)), stamps, i * 5)) changed.add(stamps[i * 5 + 4]!);
  }
  for (const [owner, { path, pattern, names }] of header.listings) {
    const now = listDirectory(path, pattern ? new RegExp(...pattern) : undefined);
    if ((now?.join('\0') ?? null) !== names) changed.add(owner);
  }
  if (changed.has(-1)) return undefined;

  // Another build may have replaced the file by then, which the checksum shows.
  const readMemo = () => {
    try {
      const memo = readPart(file, prefixLength + length, padded(memoLength));
      return memoChecksum([memo], memoLength) === memoSum ? memo.subarray(0, memoLength) : undefined;
    } catch {
      return undefined;
    }
  };
  return { header, stamps, changed, readMemo };
}

/** A receipt's time tells `gc` when all that it names was last of use. */
export function markUsed(file: string): void {
  try {
    fs.utimesSync(file, Date.now() / 1000, Date.now() / 1000);
  } catch {
    // It is only advice.
  }
}

/** Looks up the receipt for `key`, which must say all that selects the build: program, directory and arguments. */
export function checkReceipt(key: string, env: Environment): Receipt {
  let name = 0x811c9dc5;
  for (let i = 0; i < key.length; i++) name = Math.imul(name ^ key.charCodeAt(i), 0x01000193);
  const file = `${defaultDirectories(env).cache}/receipts/${(name >>> 0).toString(16)}`;
  try {
    const previous = compare(file, key, env);
    if (previous?.changed.size === 0) markUsed(file);
    return previous
      ? { file, key, fresh: previous.changed.size === 0, previous }
      : { file, key, fresh: false };
  } catch {
    // Whatever is wrong with a receipt, building without it is right.
    return { file, key, fresh: false };
  }
}
