// Walks and copies of what a graph holds.
import type { Graph } from './graph.js';
import { type Draft, type Edge, isInput, type RecordId, type RecordKind } from './record.js';
import { edgeFlagBits } from './segment-body.js';

export function edgesOf(graph: Graph, record: RecordId): Edge[] {
  const edges: Edge[] = [];
  for (let edge = graph.edgeStarts[graph.load(record)]!; edge < graph.edgeEnds[record]!; edge++)
    edges.push({ target: graph.target(edge), flags: graph.edgeFlags(edge) });
  return edges;
}

/** The records and all that they stand on, oldest first. Those in `excluded` are not entered. */
export function below(
  graph: Graph,
  roots: Iterable<RecordId>,
  excluded: Iterable<RecordId> = [],
): RecordId[] {
  const [reached, barred] = [1, 2];
  const { edges, edgeStarts, edgeEnds, successors, size } = graph;
  const marks = new Uint8Array(size);
  for (const record of excluded) marks[record] = barred;
  const stack = [...roots].map((root) => graph.current(root)).filter((root) => !marks[root]);
  for (const root of stack) marks[root] = reached;
  // As in the survey, nothing is called for an edge.
  for (let record = stack.pop(); record !== undefined; record = stack.pop()) {
    for (let edge = edgeStarts[graph.load(record)]!, end = edgeEnds[record]!; edge < end; edge++) {
      let target = edges[edge]! >> edgeFlagBits;
      while (successors[target] !== 0) target = successors[target]! - 1;
      if (marks[target] !== 0) continue;
      marks[target] = reached;
      stack.push(target);
    }
  }
  const records: RecordId[] = [];
  for (let record = 0; record < size; record++) if (marks[record] === reached) records.push(record);
  return records;
}

/** A copy of the record, to be written again. Undefined if it is damaged. */
export function draftOf(graph: Graph, record: RecordId): Draft | undefined {
  const [key, text] = [graph.key(record), graph.text(record)];
  if (key === undefined || text === undefined) return undefined;
  const kind = graph.kinds[graph.load(record)] as RecordKind;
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
