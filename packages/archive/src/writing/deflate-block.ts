import { Code } from './huffman.js';

const endOfBlock = 256;
const headerOrder = [16, 17, 18, 0, 8, 7, 9, 6, 10, 5, 11, 4, 12, 3, 13, 2, 14, 1, 15];
const repeatBits: Record<number, number> = { 16: 2, 17: 3, 18: 7 };

const fixedLiterals = new Code(288);
fixedLiterals.lengths.fill(8).fill(9, 144, 256).fill(7, 256, 280);
fixedLiterals.assign();
const fixedDistances = new Code(32);
fixedDistances.lengths.fill(5);
fixedDistances.assign();

// RFC 1951's tables follow from the position of the highest bit.
const lengthBits = (length: number) => (length < 11 || length === 258 ? 0 : 29 - Math.clz32(length - 3));
const distanceBits = (distance: number) => (distance < 5 ? 0 : 30 - Math.clz32(distance - 1));
const lengthSymbol = (length: number, bits: number) =>
  length === 258 ? 285 : 257 + 4 * bits + ((length - 3) >> bits);
const distanceSymbol = (distance: number, bits: number) => 2 * bits + ((distance - 1) >> bits);

/** Collects a block's tokens, and writes it in the kind that dk0 would choose. */
export class BlockWriter {
  /** The input bytes that the tokens stand for. */
  covered = 0;
  /** A byte, or `length << 16 | distance`. */
  private readonly tokens = new Int32Array(65536);
  private count = 0;
  private matches = 0;
  private extraBits = 0;
  private readonly literalCounts = new Int32Array(286);
  private readonly distanceCounts = new Int32Array(30);
  private readonly literals = new Code(286);
  private readonly distances = new Code(30);
  private readonly headerCode = new Code(19);

  private output = Buffer.allocUnsafeSlow(1 << 18);
  private written = 0;
  private pending = 0;
  private pendingBits = 0;

  literal(byte: number): void {
    this.tokens[this.count++] = byte;
    this.literalCounts[byte]!++;
    this.covered++;
  }

  match(token: number): void {
    const length = token >> 16;
    const distance = token & 65535;
    this.tokens[this.count++] = token;
    this.literalCounts[lengthSymbol(length, lengthBits(length))]!++;
    this.distanceCounts[distanceSymbol(distance, distanceBits(distance))]!++;
    this.extraBits += lengthBits(length) + distanceBits(distance);
    this.matches++;
    this.covered += length;
  }

  isFull(): boolean {
    const cost = 1 + this.count + 2 * this.matches + (this.count >> 3);
    return cost > 65528 || (this.covered > 31744 && (cost * 115) >> 7 >= this.covered);
  }

  /** The whole bytes written since the last call. */
  take(): Uint8Array {
    const bytes = Buffer.from(this.output.subarray(0, this.written));
    this.written = 0;
    return bytes;
  }

  /** Ends the block, whose bytes start at `start` in `input`. */
  write(input: Uint8Array, start: number, final: boolean): void {
    this.reserve(6 * this.count + 40_000);
    this.put(final ? 1 : 0, 1);
    const { written, pending, pendingBits, covered } = this;
    this.literalCounts[endOfBlock] = 1;

    let [literals, distances] = [fixedLiterals, fixedDistances];
    if (covered < 48) this.put(1, 2);
    else {
      literals = this.literals.fit(this.literalCounts, 15);
      distances = this.distances.fit(this.distanceCounts, 15);
      this.writeHeader();
    }
    const bits =
      literals.measure(this.literalCounts) + distances.measure(this.distanceCounts) + this.extraBits;
    const size = this.written - written + ((this.pendingBits + bits) >> 3);

    if (size + 1 >= covered && covered >= 1 && covered <= 32768) {
      this.written = written;
      this.pending = pending;
      this.pendingBits = pendingBits;
      this.writeStored(input.subarray(start, start + covered));
    } else this.writeTokens(literals, distances);
    if (final) this.align();

    this.covered = this.count = this.matches = this.extraBits = 0;
    this.literalCounts.fill(0);
    this.distanceCounts.fill(0);
  }

  private writeStored(bytes: Uint8Array): void {
    this.put(0, 2);
    this.align();
    this.put(bytes.length, 16);
    this.put(bytes.length ^ 65535, 16);
    this.output.set(bytes, this.written);
    this.written += bytes.length;
  }

  private writeHeader(): void {
    const literals = trimmed(this.literals.lengths, 257);
    const distances = trimmed(this.distances.lengths, 1);
    const runs = runLengths(Buffer.concat([literals, distances]));
    const counts = new Int32Array(19);
    for (const run of runs) counts[run & 31]!++;
    const { lengths, bits } = this.headerCode.fit(counts, 7);
    let sent = headerOrder.length;
    while (sent > 4 && lengths[headerOrder[sent - 1]!] === 0) sent--;

    this.put(2, 2);
    this.put(literals.length - 257, 5);
    this.put(distances.length - 1, 5);
    this.put(sent - 4, 4);
    for (let i = 0; i < sent; i++) this.put(lengths[headerOrder[i]!]!, 3);
    for (const run of runs) {
      const symbol = run & 31;
      this.put(bits[symbol]!, lengths[symbol]!);
      if (symbol >= 16) this.put(run >> 5, repeatBits[symbol]!);
    }
  }

  private writeTokens({ bits, lengths }: Code, distances: Code): void {
    const { tokens, count } = this;
    for (let i = 0; i < count; i++) {
      const token = tokens[i]!;
      if (token < 256) {
        this.put(bits[token]!, lengths[token]!);
        continue;
      }
      const length = token >> 16;
      let extra = lengthBits(length);
      let symbol = lengthSymbol(length, extra);
      this.put(
        bits[symbol]! | (((length - 3) & ((1 << extra) - 1)) << lengths[symbol]!),
        lengths[symbol]! + extra,
      );
      const distance = token & 65535;
      extra = distanceBits(distance);
      symbol = distanceSymbol(distance, extra);
      this.put(distances.bits[symbol]!, distances.lengths[symbol]!);
      this.put((distance - 1) & ((1 << extra) - 1), extra);
    }
    this.put(bits[endOfBlock]!, lengths[endOfBlock]!);
  }

  /** Up to 23 bits. It stores three bytes whatever the width, which is quicker than a loop. */
  private put(value: number, width: number): void {
    const { output, written } = this;
    const pending = this.pending | (value << this.pendingBits);
    const bits = this.pendingBits + width;
    output[written] = pending;
    output[written + 1] = pending >> 8;
    output[written + 2] = pending >> 16;
    this.written = written + (bits >> 3);
    this.pending = pending >> (bits & 24);
    this.pendingBits = bits & 7;
  }

  private align(): void {
    this.put(0, -this.pendingBits & 7);
  }

  private reserve(bytes: number): void {
    if (this.written + bytes <= this.output.length) return;
    this.output = Buffer.concat([this.output.subarray(0, this.written)], 2 * (this.written + bytes));
  }
}

function trimmed(lengths: Uint8Array, least: number): Uint8Array {
  let count = lengths.length;
  while (count > least && lengths[count - 1] === 0) count--;
  return lengths.subarray(0, count);
}

/** Code lengths in the header's own alphabet, each as `extra bits << 5 | symbol`. */
function runLengths(lengths: Uint8Array): number[] {
  const runs: number[] = [];
  for (let at = 0; at < lengths.length;) {
    const length = lengths[at]!;
    let left = 0;
    for (; at < lengths.length && lengths[at] === length; at++) left++;
    if (length !== 0) {
      runs.push(length);
      left--;
    }
    while (left >= 3) {
      const piece = Math.min(left, length === 0 ? 138 : 6);
      runs.push(
        length !== 0
          ? ((piece - 3) << 5) | 16
          : piece < 11
            ? ((piece - 3) << 5) | 17
            : ((piece - 11) << 5) | 18,
      );
      left -= piece;
    }
    for (; left > 0; left--) runs.push(length);
  }
  return runs;
}
