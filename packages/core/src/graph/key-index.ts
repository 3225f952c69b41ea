import type { Graph } from './graph.js';
import { hashText, type RecordId } from './record.js';

/** Finds records by key. It chains them by the hashes that the graph has stored, so it reads no key but those asked for. */
export class KeyIndex {
  /** By bucket, one more than its newest record; and by record, one more than the next older. 0 is the end. */
  private readonly newest: Int32Array;
  private readonly older: Int32Array;
  private readonly mask: number;

  constructor(private readonly graph: Graph) {
    const { size, keyHashes } = graph;
    const mask = (this.mask = 2 ** Math.ceil(Math.log2(size + 1)) - 1);
    const newest = (this.newest = new Int32Array(mask + 1));
    const older = (this.older = new Int32Array(size));
    for (let record = 0; record < size; record++) {
      const bucket = keyHashes[record]! & mask;
      older[record] = newest[bucket]!;
      newest[bucket] = record + 1;
    }
  }

  /** The newest record of the key that `accept` takes. One that has a successor counts as that. */
  find(key: string, accept?: (record: RecordId) => boolean): RecordId | undefined {
    const { graph } = this;
    if (this.older.length === 0) return undefined;
    const hash = hashText(key);
    for (let record = this.newest[hash & this.mask]! - 1; record >= 0; record = this.older[record]! - 1) {
      if (graph.keyHashes[record] !== hash) continue;
      const current = graph.current(record);
      if ((!accept || accept(current)) && graph.key(current) === key) return current;
    }
    return undefined;
  }
}
