// The inputs of a segment, in shelves that are read as they are wanted. Each shelf is written twice, and has:
//
//   id       the segment's, as a double, so that no shelf passes in a file that has replaced its own
//   stamps   four doubles for each input
//   keys     UTF-8, each ended by NUL, and padded with more to 8 bytes
import type { Draft } from './record.js';

export const stampWidth = 4;
export const shelfSize = 512;

export interface Shelf {
  stamps: Float64Array;
  keys: string[];
}

const keysStart = (count: number) => 8 * (1 + count * stampWidth);

export function encodeShelves(inputs: readonly Draft[], id: number): Buffer[] {
  const shelves: Buffer[] = [];
  for (let first = 0; first < inputs.length; first += shelfSize) {
    const drafts = inputs.slice(first, first + shelfSize);
    const keys = `${drafts.map(({ key }) => key).join('\0')}\0`;
    const start = keysStart(drafts.length);
    const bytes = Buffer.alloc(start + Math.ceil(Buffer.byteLength(keys) / 8) * 8);
    const numbers = new Float64Array(bytes.buffer, 0, start / 8);
    numbers[0] = id;
    drafts.forEach(({ stamp }, index) => stamp && numbers.set(stamp, 1 + index * stampWidth));
    bytes.write(keys, start);
    shelves.push(bytes);
  }
  return shelves;
}

/** Takes both copies, which must start at a multiple of 8 in their memory. Undefined if they are damaged. */
export function decodeShelf(both: Buffer, count: number, id: number): Shelf | undefined {
  const length = both.length / 2;
  const numbers = new Float64Array(both.buffer, both.byteOffset, 1 + count * stampWidth);
  if (numbers[0] !== id || both.compare(both, 0, length, length) !== 0) return undefined;
  return {
    stamps: numbers.slice(1),
    keys: both.toString('utf8', keysStart(count), length).split('\0', count),
  };
}

/** Stands in for one that is damaged. Its inputs are files without a name, and never hold. */
export const lostShelf = (count: number): Shelf => ({
  stamps: new Float64Array(count * stampWidth).fill(NaN),
  keys: Array.from({ length: count }, () => 'f'),
});
