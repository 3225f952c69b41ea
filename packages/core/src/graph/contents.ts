// Walks and copies of what a graph holds.
import type { Graph } from './graph.js';
import { type Draft, type Edge, isInput, type RecordId, type RecordKind } from './record.js';

export function edgesOf(graph: Graph, record: RecordId): Edge[] {
  const edges: Edge[] = [];
  for (let edge = graph.edgeStarts[record]!; edge < graph.edgeStarts[record + 1]!; edge++)
    edges.push({ target: graph.target(edge), flags: graph.edgeFlags(edge) });
  return edges;
}

/** The records and all that they stand on, oldest first. Those that `enter` refuses are left out. */
export function below(
  graph: Graph,
  roots: Iterable<RecordId>,
  enter: (record: RecordId) => boolean = () => true,
): RecordId[] {
  const reached = new Uint8Array(graph.size);
  const stack: RecordId[] = [];
  const reach = (record: RecordId) => {
    if (reached[record] || !enter(record)) return;
    reached[record] = 1;
    stack.push(record);
  };
  for (const root of roots) reach(graph.current(root));
  for (let record = stack.pop(); record !== undefined; record = stack.pop())
    for (let edge = graph.edgeStarts[record]!; edge < graph.edgeStarts[record + 1]!; edge++)
      reach(graph.target(edge));
  const records: RecordId[] = [];
  for (let record = 0; record < graph.size; record++) if (reached[record]) records.push(record);
  return records;
}

/** A copy of the record, to be written again. Undefined if it is damaged. */
export function draftOf(graph: Graph, record: RecordId): Draft | undefined {
  const [key, text] = [graph.key(record), graph.text(record)];
  if (key === undefined || text === undefined) return undefined;
  const kind = graph.kinds[record] as RecordKind;
  return {
    kind,
    key,
    text,
    digest: graph.digest(record),
    flags: graph.flags[record]!,
    actions: graph.actions[record]!,
    edges: edgesOf(graph, record),
    stamp: isInput(kind) ? graph.stamp(record) : undefined,
  };
}
