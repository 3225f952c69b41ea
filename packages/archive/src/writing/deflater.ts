// The deflate encoder of directory assets. Every free choice of RFC 1951 is fixed to the one dk0 makes,
// the odd ones too: a better search would give other bytes, and published checksums would fail.
import { BlockWriter } from './deflate-block.js';

const windowSize = 32768;
const longestMatch = 258;
/** The input moves by multiples of this, so an index has the same low 16 bits as its offset in the file. */
const period = 65536;

/** Reusable: after `finish`, the next `push` starts a new stream. */
export class Deflater {
  private readonly input = new Uint8Array(8 * period);
  private readonly words = new DataView(this.input.buffer);
  /** By hash, the latest offset; by offset, the one before with that hash. Both modulo 65536, and 0 for none. */
  private readonly heads = new Uint16Array(32768);
  private readonly links = new Uint16Array(windowSize);
  private readonly blocks = new BlockWriter();
  private filled = 0;
  private position = 0;
  /** Offsets before this one have their links. */
  private linked = 0;
  private blockStart = 0;
  /** A match held back for one byte, as `search` returns it. */
  private held = 0;

  /** Returns the output that is complete so far. */
  push(chunk: Uint8Array): Uint8Array {
    for (let at = 0; at < chunk.length;) {
      if (this.filled === this.input.length) this.slide();
      const part = chunk.subarray(at, at + this.input.length - this.filled);
      this.input.set(part, this.filled);
      this.filled += part.length;
      at += part.length;
      this.encode(this.filled - longestMatch);
    }
    return this.blocks.take();
  }

  finish(): Uint8Array {
    this.encode(this.filled);
    this.endBlock(true);
    this.heads.fill(0);
    this.filled = this.position = this.linked = this.blockStart = 0;
    return this.blocks.take();
  }

  private slide(): void {
    const shift = this.input.length - 2 * period;
    this.input.copyWithin(0, shift);
    this.filled -= shift;
    this.position -= shift;
    this.linked -= shift;
    // May go below 0, but only for a block too long to be stored.
    this.blockStart -= shift;
  }

  private endBlock(final: boolean): void {
    const end = this.blockStart + this.blocks.covered;
    this.blocks.write(this.input, this.blockStart, final);
    this.blockStart = end;
  }

  private encode(stop: number): void {
    const { input, heads, links, blocks, filled } = this;
    let { position, linked, held } = this;
    while (position < stop) {
      const limit = Math.min(longestMatch, filled - position);
      const toBeat = held === 0 ? 2 : held >> 16;
      let found = 0;
      if (limit > toBeat) {
        for (; linked <= position; linked++) {
          const hash = ((input[linked]! << 10) ^ (input[linked + 1]! << 5) ^ input[linked + 2]!) & 32767;
          links[linked & 32767] = heads[hash]!;
          heads[hash] = linked;
        }
        found = this.search(position, limit, toBeat);
      }

      if (found !== 0) {
        if (held !== 0) blocks.literal(input[position - 1]!);
        held = found >> 16 < 128 ? found : 0;
        if (held === 0) blocks.match(found);
        position += held === 0 ? found >> 16 : 1;
      } else if (held !== 0) {
        blocks.match(held);
        position += (held >> 16) - 1;
        held = 0;
      } else blocks.literal(input[position++]!);

      if (blocks.isFull()) this.endBlock(false);
    }
    this.position = position;
    this.linked = linked;
    this.held = held;
  }

  /** A match longer than `toBeat` as `length << 16 | distance`, or 0. */
  private search(position: number, limit: number, toBeat: number): number {
    const { input, words, links } = this;
    const farthest = Math.min(position, windowSize - limit);
    let best = toBeat;
    let bestDistance = 0;
    let candidate = position;
    let ending = words.getUint16(position + best - 1, true);
    // A round is three links, or fewer if one of them is worth measuring.
    for (let rounds = toBeat >= 32 ? 3 : 11, tries = 3; rounds > 0;) {
      const link = links[candidate & 32767]!;
      const distance = (position - link) & 65535;
      if (link === 0 || distance === 0 || distance > farthest) break;
      candidate = position - distance;
      if (words.getUint16(candidate + best - 1, true) === ending) {
        let length = 0;
        while (
          length + 4 <= limit &&
          words.getInt32(candidate + length, true) === words.getInt32(position + length, true)
        ) {
          length += 4;
        }
        while (length < limit && input[candidate + length] === input[position + length]) length++;
        if (length > best) {
          best = length;
          bestDistance = distance;
          if (best === limit) break;
          ending = words.getUint16(position + best - 1, true);
        }
      } else if (--tries > 0) continue;
      rounds--;
      tries = 3;
    }
    if (bestDistance === 0 || bestDistance === (position & 32767)) return 0;
    return best === 3 && bestDistance >= 8192 ? 0 : (best << 16) | bestDistance;
  }
}
