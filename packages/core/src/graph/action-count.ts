import type { Graph } from './graph.js';
import { hashText, type RecordId } from './record.js';

/**
 * The actions of the records, leaving out those of the keys in `counted`. Two records of one task may both hold,
 * as when an input has changed and changed back, and then they count once.
 */
export function countActions(
  graph: Graph,
  records: Iterable<RecordId>,
  counted: readonly string[] = [],
): number {
  const seen = new Map<number, RecordId | string>(counted.map((key) => [hashText(key), key]));
  let count = 0;
  for (const record of records) {
    if (graph.actions[record] === 0) continue;
    const other = seen.get(graph.keyHashes[record]!);
    if (other !== undefined && graph.key(record) === (typeof other === 'string' ? other : graph.key(other)))
      continue;
    seen.set(graph.keyHashes[record]!, record);
    count += graph.actions[record]!;
  }
  return count;
}
