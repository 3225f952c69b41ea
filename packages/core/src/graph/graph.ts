// One project's records, as `segment.ts` stores them. A record is read only when something leads to it.
// An unchanged build loads this file, so it imports as little as it can.
import type { Stamp } from '../system/stamp.js';
import { GraphFile } from './graph-file.js';
import { type InputUse, Part } from './part.js';
import { Flag, hashText, isInput, type RecordId, RecordKind } from './record.js';
import { edgeFlagBits, Field, rowWords } from './segment-body.js';
import { decodeHead, decodeHeader, headerBytes, sizeOf } from './segment.js';

const edgeFlagMask = (1 << edgeFlagBits) - 1;
const rowsAtOnce = 16;
const columns = [
  'loaded',
  'kinds',
  'flags',
  'actions',
  'keyHashes',
  'edgeStarts',
  'edgeEnds',
  'successors',
] as const;
const none: Int32Array = new Int32Array(0);

function withRoom(numbers: Int32Array, length: number): Int32Array {
  if (length <= numbers.length) return numbers;
  const larger = new Int32Array(length + (length >> 2));
  larger.set(numbers);
  return larger;
}

export class Graph {
  /** How many records there are. */
  size = 0;
  /** The length of the file's sound segments, and whether it has nothing after them. */
  length = 0;
  whole = true;
  /** Some of it was found to be damaged, so the indexes may leave records out. */
  damaged = false;
  /** Identifies all the segments read. */
  lineage = 0;

  // By record, once it is `loaded`. A walk reads these directly, since it may be over before V8 inlines anything.
  loaded = none;
  kinds = none;
  flags = none;
  actions = none;
  keyHashes = none;
  edgeStarts = none;
  edgeEnds = none;
  /** As in a segment. */
  edges = none;

  /** For every record: one more than its successor; 0 if it has none. */
  successors = none;
  /** The records that have a successor, by that. */
  readonly predecessors = new Map<RecordId, RecordId[]>();
  private readonly source: GraphFile;
  private readonly parts: Part[] = [];
  private edgesStored = 0;
  private edgesLoaded = 0;
  /** The size and lineage after each segment. */
  private readonly lineages = new Set(['0 0']);

  /** A file that is missing, unreadable or of another version gives an empty graph. */
  constructor(readonly file: string) {
    this.source = new GraphFile(file);
    this.catchUp();
    this.close();
  }

  /** How many segments there are, and the bytes of those after the first. */
  get growth(): { segments: number; bytes: number } {
    return { segments: this.parts.length, bytes: this.length - (this.parts[1]?.start ?? this.length) };
  }

  /** Whether it has grown from a graph that had this size and lineage, and so numbers its records alike. */
  extends(size: number, lineage: number): boolean {
    return this.lineages.has(`${size} ${lineage}`);
  }

  /** Keeps the file open until `close`. False if it is no longer the one that was read; then read it anew. */
  hold(): boolean {
    return this.source.isKept || this.reopen(() => {});
  }

  /** As `hold`, and reads what has been appended. */
  catchUp(): boolean {
    const known = this.parts.length;
    const isSame = this.reopen((size) => {
      while (this.length < size && this.readSegment(size));
      this.whole = this.length === size;
    });
    this.takeIn(this.parts.slice(known));
    return isSame;
  }

  /** Lets go of the file until more of it is wanted. */
  close(): void {
    this.source.close();
  }

  /** The file is about to be replaced, and this graph is to stay readable. */
  detach(): void {
    this.source.keep(this.length);
  }

  /** Fills in the record's columns. One that is damaged becomes a task that never holds. */
  load(record: RecordId): RecordId {
    if (this.loaded[record] === 0) this.loadRows(this.partOf(record), record);
    return record;
  }

  /** It loads nothing. */
  isInput(record: RecordId): boolean {
    return this.loaded[record] ? isInput(this.kinds[record]!) : this.partOf(record).hasInput(record);
  }

  /** The record that an edge leads to now. */
  end(edge: number): RecordId {
    return this.current(this.edges[edge]! >> edgeFlagBits);
  }

  /** The same, loaded. */
  target(edge: number): RecordId {
    return this.load(this.end(edge));
  }

  edgeFlags(edge: number): number {
    return this.edges[edge]! & edgeFlagMask;
  }

  /** The last of the record's successors, or else itself. */
  current(record: RecordId): RecordId {
    while (this.successors[record]) record = this.successors[record]! - 1;
    return record;
  }

  /** The newest record of the key that `accept` takes, loaded. One that has a successor counts as that. */
  find(key: string, accept?: (record: RecordId) => boolean): RecordId | undefined {
    let found;
    const isFound = (record: RecordId) => {
      found = this.load(this.current(record));
      return (!accept || accept(found)) && this.key(found) === key;
    };
    return this.size > 0 && this.someWithKey(hashText(key), isFound) ? found : undefined;
  }

  /** Whether `accept` takes a record whose key has this hash. The newest comes first. */
  someWithKey(hash: number, accept: (record: RecordId) => boolean): boolean {
    let part: Part;
    const acceptRow = (index: number) => accept(part.first + index);
    for (let at = this.parts.length - 1; at >= 0; at--)
      if ((part = this.parts[at]!).body.someWithKey(hash, acceptRow)) return true;
    return false;
  }

  /** Whether `accept` takes a record with an edge to this one, or to one that it has succeeded. */
  someParent(record: RecordId, accept: (parent: RecordId) => boolean): boolean {
    let part: Part;
    const acceptRow = (index: number) => accept(part.first + index);
    const targets = [record];
    for (const target of targets) {
      for (let at = this.parts.length - 1; at >= 0; at--) {
        const { first, header } = (part = this.parts[at]!);
        const isOwn = target >= first;
        const written = isOwn ? target - first + header.base : target;
        if ((isOwn || target < header.base) && part.body.someParent(written, acceptRow)) return true;
        if (isOwn) break;
      }
      targets.push(...(this.predecessors.get(target) ?? []));
    }
    return false;
  }

  /** Like no other if it is damaged. */
  digest(record: RecordId): string {
    const part = this.partOf(record);
    const index = record - part.first;
    return part.body.hasRow(index) ? part.body.digest(index) : String(Math.random());
  }

  stamp(input: RecordId): Stamp {
    return this.withInput(input, (_, stamps, at) => [
      stamps[at]!,
      stamps[at + 1]!,
      stamps[at + 2]!,
      stamps[at + 3]!,
    ]);
  }

  /** For a caller in a hurry: an input's key, and its stamp among those of its segment. It loads nothing. */
  withInput<T>(input: RecordId, use: InputUse<T>): T {
    return this.partOf(input).withInput(input, use);
  }

  /** The same for each input that is `marked` with 1. */
  eachInput(marked: Uint8Array, use: InputUse<unknown>): void {
    for (const part of this.parts) part.eachInput(marked, use);
  }

  /** Undefined if it is damaged. */
  key(record: RecordId): string | undefined {
    const part = this.partOf(record);
    return part.hasInput(record)
      ? part.withInput(record, (key) => key)
      : part.text(record, Field.keyStart, Field.textStart, Field.keyHash);
  }

  /** Undefined if it is damaged. */
  text(record: RecordId): string | undefined {
    return this.partOf(record).text(record, Field.textStart, Field.textEnd, Field.textHash);
  }

  /** The bytes of the sound segments. */
  bytes(): Buffer {
    return this.source.bytes(0, this.length);
  }

  private partOf(record: RecordId): Part {
    const { parts } = this;
    let low = 0;
    let high = parts.length - 1;
    if (high === 0 || record < parts[1]!.first) return parts[0]!;
    while (low < high) {
      const middle = (low + high + 1) >> 1;
      if (parts[middle]!.first <= record) low = middle;
      else high = middle - 1;
    }
    return parts[low]!;
  }

  /** The record's row and those around it. */
  private loadRows(part: Part, record: RecordId): void {
    const { first, header, body } = part;
    const { kinds, flags, actions, keyHashes, edgeStarts, edgeEnds, edges } = this;
    const { words, layout } = body;
    const start = record - first - ((record - first) % rowsAtOnce);
    const end = Math.min(start + rowsAtOnce, header.records);
    this.loaded.fill(1, first + start, first + end);

    const hasRows = body.has(start * rowWords, end * rowWords);
    const firstEdge = body.field(start, Field.edgeStart);
    const [from, to] = [layout.edges + firstEdge, layout.edges + body.field(end - 1, Field.edgeEnd)];
    if (!hasRows || !body.has(from, to)) {
      for (let each = first + start; each < first + end; each++) {
        kinds[each] = part.hasInput(each) ? RecordKind.file : RecordKind.task;
        flags[each] = part.hasInput(each) ? 0 : Flag.unrepeatable | Flag.lost;
      }
      return;
    }
    const moved = this.edgesLoaded - firstEdge;
    for (let each = first + start, row = start * rowWords; each < first + end; each++, row += rowWords) {
      kinds[each] = words[row + Field.kind]!;
      flags[each] = words[row + Field.flags]!;
      actions[each] = words[row + Field.actions]!;
      keyHashes[each] = words[row + Field.keyHash]!;
      edgeStarts[each] = words[row + Field.edgeStart]! + moved;
      edgeEnds[each] = words[row + Field.edgeEnd]! + moved;
    }
    let edge = this.edgesLoaded;
    edges.set(words.subarray(from, to), edge);
    for (this.edgesLoaded += to - from; first !== header.base && edge < this.edgesLoaded; edge++)
      edges[edge] = (part.shifted(edges[edge]! >> edgeFlagBits) << edgeFlagBits) | this.edgeFlags(edge);
  }

  private reopen(read: (size: number) => void): boolean {
    if (this.source.isKept) return false;
    const last = this.parts.at(-1);
    const isSame = (size: number) =>
      !last || (size >= this.length && this.headerAt(last.start)?.id === last.header.id);
    return this.source.reopen((size) => isSame(size) && (read(size), true)) || !last;
  }

  private headerAt(start: number) {
    return decodeHeader(this.source.bytes(start, headerBytes));
  }

  private readSegment(fileSize: number): boolean {
    const start = this.length;
    const header = start + headerBytes <= fileSize ? this.headerAt(start) : undefined;
    if (!header || !this.extends(header.base, header.lineage)) return false;
    const size = sizeOf(header);
    if (start + size.whole > fileSize) return false;
    const bytes = this.source.bytes(start, size.head);
    if (!bytes.equals(this.source.glance(start + size.head, size.head))) return false;
    this.parts.push(
      new Part(this.source, start, this.size, decodeHead(bytes, header), () => (this.damaged = true)),
    );
    this.size += header.records;
    this.edgesStored += header.edges;
    this.length += size.whole;
    this.lineage = hashText(`${this.lineage} ${header.id}`) >>> 0;
    this.lineages.add(`${this.size} ${this.lineage}`);
    return true;
  }

  private takeIn(parts: readonly Part[]): void {
    for (const name of columns) this[name] = withRoom(this[name], this.size);
    this.edges = withRoom(this.edges, this.edgesStored);
    for (const part of parts) {
      const { successions } = part.head;
      for (let at = 0; at < successions.length; at += 2) {
        // Between the ends of the chains, so that no two builds can make a circle of successors.
        const old = this.current(successions[at]!);
        const successor = this.current(part.shifted(successions[at + 1]!));
        if (old === successor) continue;
        this.successors[old] = successor + 1;
        this.predecessors.set(successor, [...(this.predecessors.get(successor) ?? []), old]);
      }
    }
  }
}
