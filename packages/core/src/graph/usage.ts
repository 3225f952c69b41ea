// What in a graph is still of use, for `gc` and for rewriting the file.
import { statIfAny } from '../system/stamp.js';
import { startMark, useMark } from './command-record.js';
import { below } from './contents.js';
import { Graph } from './graph.js';
import { isInput, type RecordId, RecordKind } from './record.js';

/** The command lines that are worth keeping. */
const mostCommands = 64;

/** The newest record of each command line, with when it was last given; the latest first. */
export function recentCommands(graph: Graph): { record: RecordId; time: number }[] {
  const newest = new Map<string, RecordId>();
  for (let record = 0; record < graph.size; record++)
    if (graph.kinds[graph.load(record)] === RecordKind.command) newest.set(graph.key(record) ?? '', record);
  return [...newest]
    .map(([key, record]) => ({ record, time: statIfAny(useMark(graph, key))?.mtimeMs ?? 0 }))
    .sort((a, b) => b.time - a.time || b.record - a.record)
    .slice(0, mostCommands);
}

/**
 * For each blob that a result or definition in a graph's file refers to, when a command that stands on it was
 * last given. A build that the graph cuts short reads nothing in the store, so the store cannot tell.
 */
export function blobsInGraph(file: string): Map<string, number> {
  const graph = new Graph(file);
  graph.hold();
  const blobs = new Map<string, number>();
  const visited = new Set<RecordId>();
  for (const { record: root, time } of recentCommands(graph)) {
    const visit = (value: unknown): void => {
      if (typeof value !== 'object' || value === null) return;
      if (!('sha256' in value) || typeof value.sha256 !== 'string') Object.values(value).forEach(visit);
      else if (!blobs.has(value.sha256)) blobs.set(value.sha256, time);
    };
    for (const record of below(graph, [root], visited)) {
      visited.add(record);
      if (isInput(graph.kinds[record]!)) continue;
      for (const line of graph.text(record)?.split('\n') ?? []) if (line) visit(JSON.parse(line));
    }
  }
  graph.close();
  return blobs;
}

/** When a build last started from a graph's file. */
export const graphStartedAt = (file: string) => statIfAny(startMark(file))?.mtimeMs ?? 0;
