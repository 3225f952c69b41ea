import { type Json, sha256 } from './digest.js';
import { type BlobRef, filesOf, type Tree } from './tree.js';

/** What one piece of work produced, kept under a digest of all that it depended on. */
export interface Trace {
  /** 64 hex digits. */
  key: string;
  /** Every blob that the result needs, so that they are uploaded and collected with it. */
  tree: Tree;
  data?: Json;
}

// A header line with the version and the body's digest, then the body as JSON. The digest catches
// a write that was cut short; the key is in the body so that a signed trace cannot be moved.
const tag = 'formwork-trace 1 ';
const bodyStart = tag.length + 65;

export function encodeTrace(trace: Trace): Buffer {
  const body = JSON.stringify(trace);
  return Buffer.from(`${tag}${sha256(body)}\n${body}`);
}

/** Undefined when the bytes are damaged, of another version, or for another key. */
export function decodeTrace(bytes: Uint8Array, key: string): Trace | undefined {
  const buffer = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength);
  const body = buffer.subarray(bodyStart);
  if (buffer.toString('latin1', 0, bodyStart) !== `${tag}${sha256(body)}\n`) return undefined;
  try {
    const trace = JSON.parse(body.toString()) as Trace;
    return trace.key === key && Array.isArray(trace.tree) && trace.tree.every(isEntry) ? trace : undefined;
  } catch {
    return undefined;
  }
}

function isEntry(entry: Tree[number]): boolean {
  if (typeof entry.path !== 'string' || /^\/|(?:^|\/)\.\.(?:\/|$)/.test(entry.path)) return false;
  if (entry.type === 'file') return /^[0-9a-f]{64}$/.test(entry.sha256) && Number.isSafeInteger(entry.size);
  return entry.type === 'directory' || (entry.type === 'link' && typeof entry.target === 'string');
}

export function blobsOf(trace: Trace): BlobRef[] {
  return [...new Map(filesOf(trace.tree).map((file) => [file.sha256, file])).values()];
}
