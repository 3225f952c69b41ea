// The quick half of checking a graph: which records hold without running anything. It takes one look at
// each input, however many tasks read it. `tasks/checker.ts` is the other half.
import type { Environment } from '../system/directories.js';
import type { Graph } from './graph.js';
import { Inspector } from './input.js';
import { Flag, isInput, type RecordId, RecordKind } from './record.js';

/** In order, so that a record's verdict is the worst of its own and those of all that it stands on. */
export const Verdict = {
  /** No input below it has changed. */
  holds: 1,
  /** Nor has one here, but it cannot just be passed over: a task below it made or read a definition, or left events. */
  hasEffects: 2,
  /** Something below it has changed. Its own result may yet be the same. */
  suspect: 3,
} as const;

export class Survey {
  readonly inspector: Inspector;
  /** Raised whenever the verdicts are forgotten. */
  epoch = 0;
  /** By record; 0 where it has not been looked at. */
  readonly verdicts: Uint8Array;
  private blank = true;

  constructor(
    readonly graph: Graph,
    environment: Environment,
  ) {
    this.inspector = new Inspector(graph, environment);
    this.verdicts = new Uint8Array(graph.size);
  }

  /** The build has written to the disk, so what was seen there may be out of date. */
  forget(): void {
    if (!this.blank) this.verdicts.fill(0);
    this.blank = true;
    this.epoch++;
  }

  /** Depth first, with a stack of its own, because a chain of tasks can be deeper than JavaScript's. */
  verdictOf(start: RecordId): number {
    const { verdicts, graph } = this;
    if (verdicts[start]) return verdicts[start];
    this.blank = false;
    const { edgeStarts } = graph;
    const stack: number[] = [];
    let record = start;
    let edge = edgeStarts[record]!;
    let verdict = this.ownVerdict(record);
    for (;;) {
      if (verdict === Verdict.suspect || edge === edgeStarts[record + 1]) {
        verdicts[record] = verdict;
        if (stack.length === 0) return verdict;
        verdict = stack.pop()!;
        edge = stack.pop()!;
        record = stack.pop()!;
        continue;
      }
      const below = graph.target(edge);
      if (verdicts[below]) {
        if (verdicts[below] > verdict) verdict = verdicts[below];
        edge++;
        continue;
      }
      // Until it is known, in case builds that ran at once have left a circle.
      verdicts[record] = Verdict.suspect;
      stack.push(record, edge, verdict);
      record = below;
      edge = edgeStarts[record]!;
      verdict = this.ownVerdict(record);
    }
  }

  private ownVerdict(record: RecordId): number {
    const kind = this.graph.kinds[record]!;
    if (isInput(kind)) return this.inspector.holds(record) ? Verdict.holds : Verdict.suspect;
    const flags = this.graph.flags[record]!;
    if (flags & Flag.unrepeatable) return Verdict.suspect;
    return kind === RecordKind.definition || flags & Flag.hasEvents ? Verdict.hasEffects : Verdict.holds;
  }
}
