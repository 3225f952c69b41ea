import { closeSync, openSync, writeFileSync } from 'node:fs';
import { withParent, writeAtomically } from '../system/atomic.js';
import { below, draftOf } from './contents.js';
import type { Graph } from './graph.js';
import { type Draft, Flag, type RecordId, RecordKind, type Succession } from './record.js';
import { encodeSegment } from './segment.js';
import { recentCommands } from './usage.js';

/** Each segment costs a reader a few system calls, and dead records cost it memory. */
const mostSegments = 100;
const mostGrowth = 0.5;
/** Every reader goes through all successions. */
const fewSuccessions = 4096;
/** A graph this small is as quick to read as any. */
const smallGraph = 1 << 16;

/** Adds a build's records to the graph's file. Unless it gives false, the graph then has them and is that file's. */
export function appendRecords(
  graph: Graph,
  drafts: readonly Draft[],
  successions: readonly Succession[],
): boolean {
  if (drafts.length + successions.length === 0 && !graph.damaged) return true;
  const base = graph.size;
  const segment = encodeSegment(drafts, successions, { base, lineage: graph.lineage });
  // Our records refer to those of a file that is gone. The next build works them out again from the traces.
  if (!graph.catchUp()) return false;
  if (graph.whole) {
    // In one write, which the system does not mix with another process's.
    const descriptor = withParent(graph.file, () => openSync(graph.file, 'a', 0o600));
    try {
      writeFileSync(descriptor, segment);
    } finally {
      closeSync(descriptor);
    }
  } else {
    // Nothing after a damaged segment is read, so that has to go.
    const sound = graph.bytes();
    graph.close();
    writeAtomically(graph.file, [sound, segment], 0o600);
  }
  if (!graph.catchUp()) return false;
  const { segments, bytes } = graph.growth;
  const hasGrown =
    segments > mostSegments ||
    graph.predecessors.size > Math.max(fewSuccessions, graph.size / 8) ||
    bytes > Math.max(smallGraph, (graph.length - bytes) * mostGrowth);
  if (!graph.damaged && (base === 0 || !hasGrown)) return true;
  compact(graph, base);
  return false;
}

/**
 * Rewrites the file with what recent commands stand on, and with the records from `recent` on, since a build
 * that failed has no command's record. It comes only after much growth, so its cost is spread over that.
 */
function compact(graph: Graph, recent: RecordId): void {
  graph.detach();
  const roots = [
    ...recentCommands(graph).map(({ record }) => record),
    ...Array.from({ length: graph.size - recent }, (_, index) => recent + index),
  ];
  const drafts = new Map(below(graph, roots).map((record) => [record, draftOf(graph, record) ?? damaged()]));
  for (const draft of drafts.values())
    draft.edges = draft.edges.map(({ target, flags }) => ({
      target: drafts.get(target as RecordId)!,
      flags,
    }));
  writeAtomically(graph.file, encodeSegment([...drafts.values()], [], { base: 0, lineage: 0 }), 0o600);
}

/** Stands in for a record that cannot be read. It never holds, so what stood on it runs again. */
function damaged(): Draft {
  return {
    kind: RecordKind.task,
    key: '',
    digest: '',
    flags: Flag.unrepeatable | Flag.lost,
    actions: 0,
    edges: [],
    text: '',
  };
}
