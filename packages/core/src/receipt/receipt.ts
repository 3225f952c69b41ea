// `@formwork/core/receipt`, as it was released: a record of one command line. It is now a small graph of its
// own. New code calls `lookUpCommand`, so that its command lines share one.
import { type CommandRecord, lookUpCommand, openGraph } from '../graph/command-record.js';
import type { Environment } from '../system/directories.js';
import type { Listing, Observations } from '../system/observer.js';

export interface ReceiptHeader {
  key: string;
  /** How many actions the build stands on. The other fields are empty. */
  actions: number;
  paths: string[];
  listings: [owner: number, Listing][];
  variables: Observations['variables'];
}

/** @deprecated Use `CommandRecord`. */
export interface Receipt {
  file: string;
  key: string;
  /** Nothing has changed, and there is nothing to do. */
  fresh: boolean;
  /** Absent when nothing has been recorded. */
  previous?: {
    header: ReceiptHeader;
    stamps: Float64Array;
    changed: Set<number>;
    readMemo(): Buffer | undefined;
  };
  record?: CommandRecord;
}

/** @deprecated Use `lookUpCommand`. `key` must say all that selects the build: program, directory and arguments. */
export function checkReceipt(key: string, env: Environment): Receipt {
  const graph = openGraph(key, env);
  const record = lookUpCommand(graph, key, env);
  const receipt = { file: graph.file, key, fresh: record.unchanged !== undefined, record };
  if (graph.size === 0) return receipt;
  const header = { key, actions: record.unchanged?.actions ?? 0, paths: [], listings: [], variables: [] };
  const changed = new Set(record.unchanged ? [] : [0]);
  return { ...receipt, previous: { header, stamps: new Float64Array(), changed, readMemo: () => undefined } };
}

// Pieces of the format that receipts had. Nothing here uses them, but they were exported.

/** @deprecated */
export const receiptVersion = 0x46570002;
/** @deprecated */
export const prefixLength = 24;
/** @deprecated */
export const padded = (length: number) => (length + 7) & ~7;

/** @deprecated */
export function checksum(bytes: Uint8Array, unpadded: number): number {
  const words = new Int32Array(bytes.buffer, bytes.byteOffset, bytes.length >> 2);
  return words.reduce((sum, word) => Math.imul((sum << 5) | (sum >>> 27), 0x01000193) ^ word, unpadded) >>> 0;
}

/** @deprecated */
export function memoChecksum(pieces: readonly Uint8Array[], unpadded: number): number {
  const { crc32 } = process.getBuiltinModule('node:zlib');
  return pieces.reduce((sum, piece) => (piece.length > 0 ? crc32(piece, sum) : sum), unpadded);
}

/** @deprecated `checkReceipt` does it. */
export function markUsed(file: string): void {
  try {
    process.getBuiltinModule('node:fs').utimesSync(file, Date.now() / 1000, Date.now() / 1000);
  } catch {
    // It is only advice.
  }
}
