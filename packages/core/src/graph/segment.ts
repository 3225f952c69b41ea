// A graph's file is a row of segments. A build appends one with the records that it made, so writing costs what
// changed. A reader takes each segment's head, which has the inputs; the rest it reads where it is wanted.
//
// A segment, in this machine's byte order, with each part padded to 8 bytes:
//
//   head   header       the 32-bit fields of `headerFields`
//          stamps       four doubles for each input; inputs come first among a segment's records
//          successions  two records each
//          checksums    a CRC-32 for each page of the body, starting from the segment's id
//          input keys   UTF-8, joined by NUL
//   copy   the head once more
//   body   32-bit numbers, as `segment-body.ts` says
//   text   for each record in turn, its key (unless it is an input) and its text
//
// A reader stops at the first segment that is cut, or whose head differs from the copy. Comparing is the one check
// that Node does natively without loading a module, and an unchanged build reads nothing but heads. Each piece of
// text has a hash in the body.
//
// Records are numbered through the file. The writer of a segment had read `base` of them, and numbers its own
// from there. Another build may append first, so the reader shifts those. `lineage` identifies the segments
// that the writer had read, so a segment that lands in a file which was rewritten meanwhile is refused.
import { type Draft, isInput, type RecordId, type Succession } from './record.js';
import { bodyLayout, checksumOf, pageWords, writeBody } from './segment-body.js';

const version = 0x46570005;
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
  'inputKeyBytes',
  'textBytes',
] as const;

export type Header = Record<(typeof headerFields)[number], number>;
export const headerBytes = headerFields.length * 4;
export const stampWidth = 4;

export interface Head {
  header: Header;
  stamps: Float64Array;
  successions: Int32Array;
  checksums: Int32Array;
  inputKeys: Buffer;
}

const bytesIn = (text: string) => (text === '' ? 0 : Buffer.byteLength(text));
const padded = (bytes: number) => Math.ceil(bytes / 8) * 8;
const pagesOf = (header: Header) => Math.ceil(bodyLayout(header).end / pageWords);

/** The bytes of the head; where the body and the text start; and the bytes of the whole segment. */
export function sizeOf(header: Header) {
  const { inputs, successions, inputKeyBytes, textBytes } = header;
  const head =
    headerBytes +
    inputs * stampWidth * 8 +
    successions * 8 +
    padded(pagesOf(header) * 4) +
    padded(inputKeyBytes);
  const text = 2 * head + padded(bodyLayout(header).end * 4);
  return { head, body: 2 * head, text, whole: text + padded(textBytes) };
}

/** Views of the parts. `bytes` must start at a multiple of 8 in its memory. */
export function decodeHead({ buffer, byteOffset }: Buffer, header: Header): Head {
  let at = byteOffset + headerBytes;
  const next = (bytes: number) => (at += padded(bytes)) - padded(bytes);
  const numbers = (count: number) => new Int32Array(buffer, next(count * 4), count);
  const stampCount = header.inputs * stampWidth;
  return {
    header,
    stamps: new Float64Array(buffer, next(stampCount * 8), stampCount),
    successions: numbers(header.successions * 2),
    checksums: numbers(pagesOf(header)),
    inputKeys: Buffer.from(buffer, next(header.inputKeyBytes), header.inputKeyBytes),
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
  const inputKeys = inputs.map(({ key }) => key).join('\0');
  const header: Header = {
    version,
    id: Math.floor(Math.random() * 2 ** 32),
    base,
    lineage,
    records: ordered.length,
    inputs: inputs.length,
    edges: total(({ edges }) => edges.length),
    successions: successions.length,
    inputKeyBytes: Buffer.byteLength(inputKeys),
    textBytes: total(({ kind, key, text }) => (isInput(kind) ? 0 : bytesIn(key)) + bytesIn(text)),
  };
  const size = sizeOf(header);
  const bytes = Buffer.alloc(size.whole);
  const body = new Int32Array(bytes.buffer, size.body, bodyLayout(header).end);
  writeBody(body, bytes.subarray(size.text), header, ordered, idOf);

  const head = decodeHead(bytes, header);
  new Uint32Array(bytes.buffer, 0, headerFields.length).set(headerFields.map((name) => header[name]));
  inputs.forEach(({ stamp }, index) => stamp && head.stamps.set(stamp, index * stampWidth));
  head.successions.set(successions.flatMap(([old, successor]) => [old, idOf(successor)]));
  head.checksums.forEach((_, page) => (head.checksums[page] = checksumOf(body, page, header.id)));
  head.inputKeys.write(inputKeys);
  bytes.copy(bytes, size.head, 0, size.head);
  return bytes;
}
