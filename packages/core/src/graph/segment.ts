// A graph's file is a row of segments. A build appends one with the records that it made, so writing costs what
// changed. A reader takes each segment's head, and of the rest only what it wants.
//
// A segment, in this machine's byte order, with each part padded to 8 bytes:
//
//   head     header       the 32-bit fields of `headerFields`
//            successions  two records each
//            shelf ends   where each shelf of inputs ends, with its copy
//            checksums    a CRC-32 for each page of the body, starting from the segment's id
//   copy     the head once more
//   inputs   as `segment-inputs.ts` says. They come first among a segment's records
//   body     32-bit numbers, as `segment-body.ts` says
//   text     for each record in turn, its key (unless it is an input) and its text
//
// A reader stops at the first segment that is cut, or whose head differs from the copy. Comparing is the one check
// that Node does natively without loading a module, and an unchanged build reads only heads and inputs. Each piece
// of text has a hash in the body.
//
// Records are numbered through the file. The writer of a segment had read `base` of them, and numbers its own
// from there. Another build may append first, so the reader shifts those. `lineage` identifies the segments
// that the writer had read, so a segment that lands in a file which was rewritten meanwhile is refused.
import { type Draft, isInput, type RecordId, type Succession } from './record.js';
import { bodyLayout, checksumOf, pageWords, writeBody } from './segment-body.js';
import { encodeShelves, shelfSize } from './segment-inputs.js';

const version = 0x46570007;
const headerFields = [
  'version',
  /** Random. */
  'id',
  'base',
  'lineage',
  'records',
  'inputs',
  'edges',
  'successions',
  'inputBytes',
  'textBytes',
] as const;

export type Header = Record<(typeof headerFields)[number], number>;
export const headerBytes = headerFields.length * 4;

export interface Head {
  header: Header;
  successions: Int32Array;
  shelfEnds: Int32Array;
  checksums: Int32Array;
}

const bytesIn = (text: string) => (text === '' ? 0 : Buffer.byteLength(text));
const padded = (bytes: number) => Math.ceil(bytes / 8) * 8;
const pagesOf = (header: Header) => Math.ceil(bodyLayout(header).end / pageWords);

const shelvesOf = ({ inputs }: Header) => Math.ceil(inputs / shelfSize);

/** The bytes of the head; where the other parts start; and the bytes of the whole segment. */
export function sizeOf(header: Header) {
  const head =
    headerBytes + header.successions * 8 + padded(shelvesOf(header) * 4) + padded(pagesOf(header) * 4);
  const body = 2 * head + header.inputBytes;
  const text = body + padded(bodyLayout(header).end * 4);
  return { head, inputs: 2 * head, body, text, whole: text + padded(header.textBytes) };
}

/** Views of the parts. The bytes must start at a multiple of 8 in their memory. */
export function decodeHead({ buffer, byteOffset }: Buffer, header: Header): Head {
  let at = byteOffset + headerBytes;
  const numbers = (count: number) =>
    new Int32Array(buffer, (at += padded(count * 4)) - padded(count * 4), count);
  return {
    header,
    successions: numbers(header.successions * 2),
    shelfEnds: numbers(shelvesOf(header)),
    checksums: numbers(pagesOf(header)),
  };
}

/** Undefined if it is of another version. */
export function decodeHeader(bytes: Buffer): Header | undefined {
  const words = new Uint32Array(bytes.buffer, bytes.byteOffset, headerFields.length);
  const header = {} as Header;
  headerFields.forEach((name, at) => (header[name] = words[at]!));
  return header.version === version ? header : undefined;
}

/** `base` and `lineage` are those of the graph whose records the drafts refer to. */
export function encodeSegment(
  drafts: readonly Draft[],
  successions: readonly Succession[],
  { base, lineage }: Pick<Header, 'base' | 'lineage'>,
): Buffer {
  const inputs = drafts.filter(({ kind }) => isInput(kind));
  const ordered = inputs.concat(drafts.filter(({ kind }) => !isInput(kind)));
  const ids = new Map<Draft, RecordId>();
  ordered.forEach((draft, index) => ids.set(draft, base + index));
  const idOf = (target: RecordId | Draft) => (typeof target === 'number' ? target : ids.get(target)!);
  const total = (count: (draft: Draft) => number) => ordered.reduce((sum, draft) => sum + count(draft), 0);
  const id = Math.floor(Math.random() * 2 ** 32);
  const shelves = encodeShelves(inputs, id);
  const header: Header = {
    version,
    id,
    base,
    lineage,
    records: ordered.length,
    inputs: inputs.length,
    edges: total(({ edges }) => edges.length),
    successions: successions.length,
    inputBytes: shelves.reduce((sum, { length }) => sum + 2 * length, 0),
    textBytes: total(({ kind, key, text }) => (isInput(kind) ? 0 : bytesIn(key)) + bytesIn(text)),
  };
  const size = sizeOf(header);
  const bytes = Buffer.alloc(size.whole);
  const body = new Int32Array(bytes.buffer, size.body, bodyLayout(header).end);
  writeBody(body, bytes.subarray(size.text), header, ordered, idOf);

  const head = decodeHead(bytes, header);
  new Uint32Array(bytes.buffer, 0, headerFields.length).set(headerFields.map((name) => header[name]));
  let end = 0;
  shelves.forEach((shelf, at) => {
    for (const _ of ['shelf', 'copy']) end += shelf.copy(bytes, size.inputs + end);
    head.shelfEnds[at] = end;
  });
  head.successions.set(successions.flatMap(([old, successor]) => [old, idOf(successor)]));
  head.checksums.forEach((_, page) => (head.checksums[page] = checksumOf(body, page, id)));
  bytes.copy(bytes, size.head, 0, size.head);
  return bytes;
}
