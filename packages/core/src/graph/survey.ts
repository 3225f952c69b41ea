// The quick half of checking a graph: which records hold without running anything. It takes one look at
// each input, however many tasks read it. `tasks/checker.ts` is the other half.
import type { Environment } from '../system/directories.js';
import { Closure } from './closure.js';
import type { Graph } from './graph.js';
import { Inspector } from './input.js';
import { Flag, isInput, type RecordId, RecordKind, Verdict } from './record.js';
import { edgeFlagBits } from './segment-body.js';

const mostTries = 3;

export class Survey {
  readonly inspector: Inspector;
  /** Raised whenever the verdicts are forgotten. */
  epoch = 0;
  /** By record; 0 where it has not been looked at. */
  readonly verdicts: Uint8Array;
  private blank = true;
  /** The members of `last` from which a change starts, until it has been followed upwards. */
  private changed: RecordId[] | undefined;
  private readonly cleared = new Set<RecordId>();
  /** How often the change was found to reach too many, and how many records were cleared by then. */
  private tries = 0;
  private clearedAtTry = 0;

  /** `last` is what the command stood on when it was last given. */
  constructor(
    readonly graph: Graph,
    environment: Environment,
    readonly last = new Closure(graph),
  ) {
    this.inspector = new Inspector(graph, environment);
    this.verdicts = new Uint8Array(graph.size);
  }

  /** The build has written to the disk, so what was seen there may be out of date. */
  forget(): void {
    if (!this.blank) this.verdicts.fill(0);
    this.inspector.forget();
    this.blank = true;
    this.changed = undefined;
    this.epoch++;
  }

  /** Looks at each input in `last`, and says whether all of `last` is as it was. */
  lookAtLastInputs(): boolean {
    const { graph, last, inspector, verdicts } = this;
    const changed = (this.changed = last.succeeded);
    this.blank = false;
    graph.eachInput(last.members, (key, stamps, at, input) => {
      if (inspector.hasItsStamp(key, stamps, at) || inspector.holds(input)) return;
      verdicts[input] = Verdict.suspect;
      changed.push(input);
    });
    return changed.length === 0;
  }

  /** The record was suspect, but what stands on it will get what it got before, and its effects have been had. */
  clear(record: RecordId): void {
    // What stands on a definer may have relied on what it used to define.
    if (this.changed && !this.last.defines(record)) this.cleared.add(record);
    this.verdicts[record] = Verdict.holds;
    this.blank = false;
  }

  verdictOf(start: RecordId): number {
    if (this.changed && this.tries === 0) this.follow(this.changed);
    if (!this.verdicts[start]) {
      this.blank = false;
      if (!isInput(this.graph.kinds[this.graph.load(start)]!)) this.walk(start);
      else this.verdicts[start] = this.inspector.holds(start) ? Verdict.holds : Verdict.suspect;
    }
    return this.verdicts[start]!;
  }

  /** The change reaches too many records to list, but the first few that are checked may well stop it. */
  get isTooWide(): boolean {
    return this.changed !== undefined && this.tries > 0;
  }

  /** Follows such a change once more, if some of it has been stopped. */
  narrow(): void {
    if (this.changed && this.cleared.size > this.clearedAtTry) this.follow(this.changed);
  }

  /** From now on, verdicts come from walking. */
  stopNarrowing(): void {
    if (this.isTooWide) this.changed = undefined;
  }

  /** The members of `last` that stand on nothing changed or active hold, so the walk enters none of them. */
  private follow(changed: readonly RecordId[]): void {
    const { graph, last, verdicts, cleared } = this;
    const { members, patience } = last;
    const reached = new Set([...changed, ...last.active].filter((record) => !cleared.has(record)));
    const reach = (parent: RecordId) => (
      members[parent] !== 0 && !cleared.has(parent) && reached.add(parent),
      reached.size > patience
    );
    let isKnown = true;
    for (const record of reached)
      if (!(isKnown = reached.size <= patience && !graph.someParent(record, reach))) break;
    if (isKnown && !graph.damaged) {
      const left = [...reached, ...cleared].map((record) => [record, verdicts[record]!] as const);
      verdicts.set(members.subarray(0, verdicts.length));
      for (const [record, verdict] of left) verdicts[record] = verdict;
      this.changed = undefined;
      return;
    }
    if (this.tries === 0)
      graph.eachInput(members, (_key, _stamps, _at, input) => (verdicts[input] ||= Verdict.holds));
    this.clearedAtTry = cleared.size;
    if (++this.tries > mostTries || graph.damaged) this.changed = undefined;
  }

  /**
   * Depth first, with a stack of its own, because a chain of tasks can be deeper than JavaScript's. It is over
   * before V8 has optimized much, so it calls nothing for an edge and keeps all in local variables.
   */
  private walk(start: RecordId): void {
    const { graph, verdicts, inspector } = this;
    const { loaded, kinds, flags, edges, edgeStarts, edgeEnds, successors } = graph;
    const { holds, hasEffects, suspect } = Verdict;
    const { task, definition } = RecordKind;
    const { unrepeatable, hasEvents } = Flag;
    const shift = edgeFlagBits;
    const stack: number[] = [];
    for (let record = start, edge = -1, verdict = 0; ;) {
      if (edge < 0) {
        const own = flags[record]!;
        verdict =
          own & unrepeatable ? suspect : own & hasEvents || kinds[record] === definition ? hasEffects : holds;
        edge = edgeStarts[record]!;
      }
      let unknown = -1;
      for (const end = edgeEnds[record]!; edge < end && verdict !== suspect; edge++) {
        let below = edges[edge]! >> shift;
        while (successors[below] !== 0) below = successors[below]! - 1;
        let found = verdicts[below]!;
        if (found === 0) {
          if (loaded[below] === 0) graph.load(below);
          if (kinds[below]! >= task) {
            unknown = below;
            break;
          }
          found = verdicts[below] = inspector.holds(below) ? holds : suspect;
        }
        if (found > verdict) verdict = found;
      }
      if (unknown >= 0) {
        // Until it is known, in case builds that ran at once have left a circle.
        verdicts[record] = suspect;
        stack.push(record, edge, verdict);
        record = unknown;
        edge = -1;
        continue;
      }
      verdicts[record] = verdict;
      if (stack.length === 0) return;
      verdict = stack.pop()!;
      edge = stack.pop()!;
      record = stack.pop()!;
    }
  }
}
