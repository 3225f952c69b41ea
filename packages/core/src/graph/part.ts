// One segment of a graph's file, and what has been read of it.
import type { GraphFile } from './graph-file.js';
import { hashText, type RecordId } from './record.js';
import { Body } from './segment-body.js';
import { decodeShelf, lostShelf, type Shelf, shelfSize, stampWidth } from './segment-inputs.js';
import { type Head, type Header, sizeOf } from './segment.js';

export type InputUse<T> = (key: string, stamps: Float64Array, at: number, input: RecordId) => T;

export class Part {
  readonly header: Header;
  private readonly offsets: ReturnType<typeof sizeOf>;
  private readonly shelves: Shelf[] = [];
  private opened: Body | undefined;

  /** It lies at `start` in the file, and its records are numbered from `first`. */
  constructor(
    private readonly source: GraphFile,
    readonly start: number,
    readonly first: RecordId,
    readonly head: Head,
    private readonly onDamage: () => void,
  ) {
    this.header = head.header;
    this.offsets = sizeOf(head.header);
  }

  get body(): Body {
    return (this.opened ??= new Body(
      this.header,
      this.head.checksums,
      (into, offset) => this.source.fill(into, this.start + this.offsets.body + offset),
      this.onDamage,
    ));
  }

  /** The number that a record has now, for the one that the segment's writer gave it. */
  shifted(record: RecordId): RecordId {
    return record < this.header.base ? record : record - this.header.base + this.first;
  }

  hasInput(record: RecordId): boolean {
    return record - this.first < this.header.inputs;
  }

  withInput<T>(input: RecordId, use: InputUse<T>): T {
    const index = (input - this.first) % shelfSize;
    const { keys, stamps } = this.shelf((input - this.first - index) / shelfSize);
    return use(keys[index]!, stamps, index * stampWidth, input);
  }

  eachInput(marked: Uint8Array, use: InputUse<unknown>): void {
    const own = marked.subarray(this.first, this.first + this.header.inputs);
    for (let at = own.indexOf(1); at >= 0; at = own.indexOf(1, at)) {
      const start = at - (at % shelfSize);
      const { keys, stamps } = this.shelf(start / shelfSize);
      for (; at < start + keys.length; at++)
        if (own[at]) use(keys[at - start]!, stamps, (at - start) * stampWidth, this.first + at);
    }
  }

  /** Undefined if it is damaged. The arguments name fields. The hash also catches a file that has been replaced. */
  text(record: RecordId, start: number, end: number, hash: number): string | undefined {
    const { body } = this;
    const index = record - this.first;
    if (!body.hasRow(index)) return undefined;
    try {
      const offset = body.field(index, start);
      const at = this.start + this.offsets.text + offset;
      const text = this.source.glance(at, body.field(index, end) - offset).toString();
      return hashText(text) === body.field(index, hash) ? text : undefined;
    } catch {
      return undefined;
    }
  }

  private shelf(number: number): Shelf {
    return (this.shelves[number] ??= this.readShelf(number));
  }

  private readShelf(number: number): Shelf {
    const { shelfEnds, header } = this.head;
    const count = Math.min(shelfSize, header.inputs - number * shelfSize);
    const start = shelfEnds[number - 1] ?? 0;
    try {
      const both = this.source.glance(this.start + this.offsets.inputs + start, shelfEnds[number]! - start);
      const shelf = decodeShelf(both, count, header.id);
      if (shelf) return shelf;
    } catch {
      // As good as damaged.
    }
    this.onDamage();
    return lostShelf(count);
  }
}
