// A small file beside the graph for each command line. Its time says when the command was last given, even with
// nothing to do. Its content says what the command then stood on, and only spares the next one a walk.
import { Closure, type SavedClosure } from './closure.js';
import type { Graph } from './graph.js';
import { hashText } from './record.js';

const fs = process.getBuiltinModule('node:fs');

export interface LastRun {
  closure: Closure;
  /** The events that told its results. Absent if it has something to do even when no input has changed. */
  results?: readonly object[] | undefined;
}

type Saved = [key: string, size: number, lineage: number, SavedClosure, LastRun['results'] | null];

export const useMark = (graph: Graph, recordKey: string) =>
  `${graph.file}.${(hashText(recordKey) >>> 0).toString(16)}`;

/** Makes the file if need be, and does not truncate it, which makes some file systems flush. */
function alter(file: string, change: (descriptor: number) => void): void {
  try {
    const descriptor = fs.openSync(file, fs.constants.O_WRONLY | fs.constants.O_CREAT, 0o600);
    try {
      change(descriptor);
    } finally {
      fs.closeSync(descriptor);
    }
  } catch {
    // The time is only advice to `gc`, and the old content stays true.
  }
}

export function markUsed(file: string): void {
  alter(file, (descriptor) => fs.futimesSync(descriptor, new Date(), new Date()));
}

/** Undefined if there is none, or it is damaged, or the graph has been written anew. */
export function readLastRun(graph: Graph, recordKey: string): LastRun | undefined {
  try {
    const [hash, text] = fs.readFileSync(useMark(graph, recordKey), 'utf8').split('\n') as [string, string];
    if (String(hashText(text)) !== hash) return undefined;
    const [key, size, lineage, closure, results] = JSON.parse(text) as Saved;
    if (key !== recordKey || !graph.extends(size, lineage)) return undefined;
    return { closure: new Closure(graph, closure), results: results ?? undefined };
  } catch {
    return undefined;
  }
}

/** A reader stops at the end of the second line, so what a longer text left after it does no harm. */
export function writeLastRun(graph: Graph, recordKey: string, { closure, results }: LastRun): void {
  const text = JSON.stringify([
    recordKey,
    graph.size,
    graph.lineage,
    closure.toJSON(),
    results,
  ] satisfies Saved);
  const lines = graph.damaged ? '\n\n' : `${hashText(text)}\n${text}\n`;
  alter(useMark(graph, recordKey), (descriptor) => fs.writeFileSync(descriptor, lines));
}
