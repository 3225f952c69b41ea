// The body of a segment: its records, and two indexes. It is read a page at a time, as it is wanted.
//
//   rows          for each record, the numbers that `Field` names
//   edges         the target, shifted left past the edge's flags
//   newest keys   for each bucket of key hashes, one more than its last row; 0 if it has none
//   parent ends   for each bucket of targets, where its parents end
//   parents       for each edge, by bucket: its target, and the row that has it
//
// Targets are numbered as the segment's writer did.
import { type Draft, hashText, isInput, type RecordId } from './record.js';

export const Field = {
  kind: 0,
  flags: 1,
  actions: 2,
  keyHash: 3,
  textHash: 4,
  /** One more than the row before it in the bucket of its key. */
  olderKey: 5,
  edgeStart: 6,
  edgeEnd: 7,
  /** Offsets in the segment's text. */
  keyStart: 8,
  textStart: 9,
  textEnd: 10,
  digest: 11,
} as const;
const digestBytes = 16;
export const rowWords = Field.digest + digestBytes / 4;
export const edgeFlagBits = 2;
const pageBits = 10;
export const pageWords = 1 << pageBits;

type Counts = { id: number; records: number; edges: number };

/** Where each part starts, in words. `mask` gives a bucket of either index. */
export function bodyLayout({ records, edges: edgeCount }: Counts) {
  const buckets = 2 ** Math.ceil(Math.log2(Math.max(records, edgeCount >> 3, 1)));
  const edges = records * rowWords;
  const newestKeys = edges + edgeCount;
  const parentEnds = newestKeys + buckets;
  const parents = parentEnds + buckets;
  return { mask: buckets - 1, edges, newestKeys, parentEnds, parents, end: parents + 2 * edgeCount };
}

const pageOf = (words: Int32Array, page: number) => words.subarray(page << pageBits, (page + 1) << pageBits);

/** With the id, so that no page passes in a file that has replaced its own. */
export const checksumOf = (words: Int32Array, page: number, id: number) =>
  process.getBuiltinModule('node:zlib').crc32(pageOf(words, page), id) | 0;

export function writeBody(
  words: Int32Array,
  text: Buffer,
  counts: Counts,
  drafts: readonly Draft[],
  idOf: (target: RecordId | Draft) => RecordId,
): void {
  const { mask, edges, newestKeys, parentEnds, parents } = bodyLayout(counts);
  const bytes = Buffer.from(words.buffer, words.byteOffset, words.byteLength);
  let [edge, written] = [0, 0];
  const write = (piece: string) => (written += piece === '' ? 0 : text.write(piece, written));
  drafts.forEach((draft, index) => {
    const row = index * rowWords;
    const hash = hashText(draft.key);
    words[row + Field.kind] = draft.kind;
    words[row + Field.flags] = draft.flags;
    words[row + Field.actions] = draft.actions;
    words[row + Field.keyHash] = hash;
    words[row + Field.textHash] = hashText(draft.text);
    words[row + Field.olderKey] = words[newestKeys + (hash & mask)]!;
    words[newestKeys + (hash & mask)] = index + 1;
    words[row + Field.edgeStart] = edge;
    for (const { target, flags } of draft.edges) {
      const id = idOf(target);
      words[edges + edge++] = (id << edgeFlagBits) | flags;
      words[parentEnds + (id & mask)]!++;
    }
    words[row + Field.edgeEnd] = edge;
    words[row + Field.keyStart] = written;
    words[row + Field.textStart] = write(isInput(draft.kind) ? '' : draft.key);
    words[row + Field.textEnd] = write(draft.text);
    if (draft.digest) bytes.write(draft.digest, (row + Field.digest) * 4, digestBytes, 'hex');
  });

  // Each bucket's count becomes its start, and that becomes its end as it is filled.
  for (let bucket = 0, start = 0; bucket <= mask; bucket++) {
    const count = words[parentEnds + bucket]!;
    words[parentEnds + bucket] = start;
    start += count;
  }
  for (let index = 0, each = 0; index < drafts.length; index++) {
    for (const end = words[index * rowWords + Field.edgeEnd]!; each < end; each++) {
      const target = words[edges + each]! >> edgeFlagBits;
      const at = parents + 2 * words[parentEnds + (target & mask)]!++;
      words[at] = target;
      words[at + 1] = index;
    }
  }
}

/** What a damaged page would have said is not found, and `onDamage` is told. */
export class Body {
  /** Memory that is not touched costs nothing. Only what `has` has vouched for means anything. */
  readonly words: Int32Array;
  readonly layout: ReturnType<typeof bodyLayout>;
  /** By page: 1 if it is sound, -1 if it is damaged, and 0 until it is read. */
  private readonly states: Int8Array;

  constructor(
    private readonly counts: Counts,
    private readonly checksums: Int32Array,
    private readonly read: (into: Int32Array, offset: number) => void,
    private readonly onDamage: () => void,
  ) {
    this.layout = bodyLayout(counts);
    this.words = new Int32Array(this.layout.end);
    this.states = new Int8Array(checksums.length);
  }

  /** Reads these words, and says whether they are sound. */
  has(start: number, end = start + 1): boolean {
    for (let page = start >> pageBits; page << pageBits < end; page++)
      if ((this.states[page] ||= this.readPage(page)) < 0) return false;
    return true;
  }

  hasRow(index: number): boolean {
    return this.has(index * rowWords, (index + 1) * rowWords);
  }

  field(index: number, field: number): number {
    return this.words[index * rowWords + field]!;
  }

  digest(index: number): string {
    return Buffer.from(this.words.buffer, (index * rowWords + Field.digest) * 4, digestBytes).toString('hex');
  }

  /** Whether `accept` takes a row whose key has this hash. The last comes first. */
  someWithKey(hash: number, accept: (index: number) => boolean): boolean {
    const bucket = this.layout.newestKeys + (hash & this.layout.mask);
    let index = this.has(bucket) ? this.words[bucket]! - 1 : -1;
    for (; index >= 0 && this.hasRow(index); index = this.field(index, Field.olderKey) - 1)
      if (this.field(index, Field.keyHash) === hash && accept(index)) return true;
    return false;
  }

  /** Whether `accept` takes a row that has an edge to the target. */
  someParent(target: RecordId, accept: (index: number) => boolean): boolean {
    const { words } = this;
    const { mask, parentEnds, parents } = this.layout;
    const bucket = parentEnds + (target & mask);
    if (!this.has(bucket - 1, bucket + 1)) return false;
    const start = bucket === parentEnds ? 0 : words[bucket - 1]!;
    for (let each = words[bucket]! - 1; each >= start; each--) {
      const at = parents + 2 * each;
      if (!this.has(at, at + 2)) return false;
      if (words[at] === target && accept(words[at + 1]!)) return true;
    }
    return false;
  }

  private readPage(page: number): number {
    try {
      this.read(pageOf(this.words, page), page * pageWords * 4);
      if (checksumOf(this.words, page, this.counts.id) === this.checksums[page]) return 1;
    } catch {
      // As good as damaged.
    }
    this.onDamage();
    return -1;
  }
}
