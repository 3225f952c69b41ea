import { type Json, sha256 } from './digest.js';
import { type BlobRef, filesOf, findNesting, type Tree, type TreeEntry } from './tree.js';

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

/** Undefined when the bytes are damaged, of another version, for another key, or hold no possible tree. */
export function decodeTrace(bytes: Uint8Array, key: string): Trace | undefined {
  const buffer = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength);
  const body = buffer.subarray(bodyStart);
  if (buffer.toString('latin1', 0, bodyStart) !== `${tag}${sha256(body)}\n`) return undefined;
  try {
    const trace = JSON.parse(body.toString()) as Trace;
    return trace.key === key && isTree(trace.tree) ? trace : undefined;
  } catch {
    return undefined;
  }
}

/** Whether the entries can exist together in one directory. Writing any others could go through a link. */
function isTree(tree: Tree): boolean {
  if (!Array.isArray(tree) || !tree.every(isEntry)) return false;
  return (
    tree.length < 2 || (new Set(tree.map(({ path }) => path)).size === tree.length && !findNesting(tree))
  );
}

// A part that is empty, `.` or `..` would give one file two names, or lead outside.
const badPath =
  process.platform === 'win32' ? /(?:^|\/)\.{0,2}(?:\/|$)|[\0\\]/ : /(?:^|\/)\.{0,2}(?:\/|$)|\0/;

function isEntry(entry: TreeEntry): boolean {
  if (typeof entry.path !== 'string' || badPath.test(entry.path)) return false;
  if (entry.type === 'link') return typeof entry.target === 'string' && /^[^\0]+$/.test(entry.target);
  if (entry.type !== 'file') return entry.type === 'directory';
  const { sha256: digest, size } = entry;
  return (
    typeof digest === 'string' && /^[0-9a-f]{64}$/.test(digest) && Number.isSafeInteger(size) && size >= 0
  );
}

export function blobsOf(trace: Trace): BlobRef[] {
  return [...new Map(filesOf(trace.tree).map((file) => [file.sha256, file])).values()];
}
