/** A prefix code: by symbol, the length in bits, and the bits in the order they are written. */
export class Code {
  readonly lengths: Uint8Array;
  readonly bits: Uint16Array;

  constructor(symbols: number) {
    this.lengths = new Uint8Array(symbols);
    this.bits = new Uint16Array(symbols);
  }

  /** Becomes the code for these counts, with no length over `limit`. */
  fit(counts: Int32Array, limit: number): this {
    let used = 0;
    for (let symbol = 0; symbol < this.lengths.length; symbol++) {
      if (counts[symbol]! > 0) order[used++] = counts[symbol]! * 512 + symbol;
    }
    order.subarray(0, used).sort();
    countLengths(used, limit);
    this.lengths.fill(0);
    for (let length = 1; length <= limit; length++) {
      for (let left = perLength[length]!; left > 0; left--) this.lengths[order[--used]! & 511] = length;
    }
    return this.assign();
  }

  /** Gives out the canonical bits for `lengths`. */
  assign(): this {
    const { lengths, bits } = this;
    perLength.fill(0);
    for (let symbol = 0; symbol < lengths.length; symbol++) perLength[lengths[symbol]!]!++;
    for (let length = 1, first = 0; length <= 15; length++) {
      const count = perLength[length]!;
      perLength[length] = first;
      first = (first + count) << 1;
    }
    for (let symbol = 0; symbol < lengths.length; symbol++) {
      const length = lengths[symbol]!;
      let reversed = 0;
      for (let code = perLength[length]!++, i = 0; i < length; i++, code >>= 1) {
        reversed = (reversed << 1) | (code & 1);
      }
      bits[symbol] = reversed;
    }
    return this;
  }

  /** How many bits these symbols take. */
  measure(counts: Int32Array): number {
    let total = 0;
    for (let symbol = 0; symbol < counts.length; symbol++) total += counts[symbol]! * this.lengths[symbol]!;
    return total;
  }
}

// Working space, shared because a directory of small files builds three codes for each.
/** The used symbols as `count * 512 + symbol`, ascending. */
const order = new Int32Array(288);
const weights = new Int32Array(2 * 288);
const parents = new Int32Array(2 * 288);
const perLength = new Int32Array(16);

/** Fills `perLength` from the first `used` of `order`. */
function countLengths(used: number, limit: number): void {
  perLength.fill(0);
  if (used <= 1) {
    perLength[1] = used;
    return;
  }
  // Leaves and then inner nodes are two ascending queues. A leaf wins a tie.
  for (let leaf = 0; leaf < used; leaf++) weights[leaf] = order[leaf]! >> 9;
  const root = 2 * used - 2;
  for (let node = used, leaf = 0, inner = used; node <= root; node++) {
    weights[node] = 0;
    for (let child = 0; child < 2; child++) {
      const taken = leaf < used && (inner === node || weights[leaf]! <= weights[inner]!) ? leaf++ : inner++;
      weights[node]! += weights[taken]!;
      parents[taken] = node;
    }
  }
  const depths = weights;
  depths[root] = 0;
  let kraft = 0;
  for (let node = root - 1; node >= 0; node--) {
    depths[node] = depths[parents[node]!]! + 1;
    if (node >= used) continue;
    const length = Math.min(depths[node]!, limit);
    perLength[length]!++;
    kraft += 1 << (limit - length);
  }
  for (; kraft > 1 << limit; kraft--) {
    let shorter = limit - 1;
    while (perLength[shorter] === 0) shorter--;
    perLength[limit]!--;
    perLength[shorter]!--;
    perLength[shorter + 1]! += 2;
  }
}
