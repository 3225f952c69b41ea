// Some records and all that they stand on. One closure is made from another at the cost of their difference, so
// a build need not walk what it left alone.
import type { Graph } from './graph.js';
import { Flag, type RecordId, RecordKind } from './record.js';
import { edgeFlagBits } from './segment-body.js';

/** A set of records as the bounds of its runs: a start, an end, a start, and so on. */
type Runs = number[];

export interface SavedClosure {
  roots: RecordId[];
  members: Runs;
  size: number;
  actions: number;
  active: RecordId[];
}

const empty: SavedClosure = { roots: [], members: [], size: 0, actions: 0, active: [] };

export class Closure {
  /** By record: 1 for a member. */
  readonly members: Uint8Array;
  size: number;
  /** Two records of one task may both hold, as when an input has changed and changed back. The older counts. */
  actions: number;
  /** The members that cannot just be passed over: they are unrepeatable, left events, or have to do with definitions. */
  readonly active: Set<RecordId>;
  private roots: readonly RecordId[];

  constructor(
    private readonly graph: Graph,
    { roots, members, size, actions, active }: SavedClosure = empty,
  ) {
    this.members = new Uint8Array(graph.size);
    for (let at = 0; at < members.length; at += 2) this.members.fill(1, members[at], members[at + 1]);
    [this.roots, this.size, this.actions, this.active] = [roots, size, actions, new Set(active)];
  }

  toJSON(): SavedClosure {
    const { members, size, actions } = this;
    const runs: Runs = [];
    for (let at = members.indexOf(1); at >= 0; at = members.indexOf(runs.length % 2 ? 0 : 1, at))
      runs.push(at);
    if (runs.length % 2) runs.push(members.length);
    return { roots: [...this.roots], members: runs, size, actions, active: [...this.active] };
  }

  /** Whether it is a member that is not active, and so no definition. That is known without loading it. */
  isPlain(record: RecordId): boolean {
    return this.members[record] === 1 && !this.active.has(record);
  }

  /** The members that have been given a successor since. */
  get succeeded(): RecordId[] {
    return [...this.graph.predecessors.values()].flat().filter((record) => this.members[record]);
  }

  /** The most parents that are worth looking up, before a plain walk would have been quicker. */
  get patience(): number {
    return 256 + this.size / 16;
  }

  /** The closure of other roots. Those in `excluded` are not entered. */
  of(roots: Iterable<RecordId>, excluded: ReadonlySet<RecordId> = new Set()): Closure {
    const { graph } = this;
    const current = [...roots].map((root) => graph.current(root));
    const next = new Closure(graph, this.toJSON());
    if (next.moveTo(current, excluded) && !graph.damaged) return next;
    const fresh = new Closure(graph);
    fresh.moveTo(current, excluded);
    return fresh;
  }

  /** What the members with this key add to `actions`. */
  actionsOf(hash: number, key: () => string | undefined): number {
    const { graph, members } = this;
    let actions = 0;
    graph.someWithKey(hash, (record) => {
      if (members[record] && graph.actions[graph.load(record)] && graph.key(record) === key())
        actions = graph.actions[record]!;
      return false;
    });
    return actions;
  }

  /** Takes in all that may be wanted, and then lets go of what no member stands on. False if it gave up. */
  private moveTo(roots: readonly RecordId[], excluded: ReadonlySet<RecordId>): boolean {
    const { graph, members, succeeded } = this;
    let { patience } = this;
    const successors = succeeded.map((record) => graph.current(record));
    const doubtful = new Set([...this.roots, ...successors]);
    const isWanted = new Uint8Array(members.length);
    for (const root of roots) isWanted[root] = 1;
    this.addBelow([...roots], excluded, isWanted);
    this.addBelow(successors, excluded, new Uint8Array(members.length));
    this.roots = roots;

    const release = (record: RecordId) => {
      this.setMember(graph.load(record), 0);
      for (let edge = graph.edgeStarts[record]!; edge < graph.edgeEnds[record]!; edge++)
        doubtful.add(graph.end(edge));
    };
    for (const record of [...succeeded, ...excluded]) if (members[record]) release(record);
    const isMember = (record: RecordId) => ((patience -= 1 / 16), members[record] === 1);
    for (const record of doubtful) {
      doubtful.delete(record);
      if (!members[record] || isWanted[record]) continue;
      if (--patience < 0) return false;
      if (!graph.someParent(record, isMember)) release(record);
    }
    return true;
  }

  /** Marks each record that a new member stands on as `reached`. As in the survey, nothing is called for an edge. */
  private addBelow(stack: RecordId[], excluded: ReadonlySet<RecordId>, reached: Uint8Array): void {
    const { graph, members } = this;
    const { edges, edgeStarts, edgeEnds, successors, loaded, kinds, flags } = graph;
    for (let record = stack.pop(); record !== undefined; record = stack.pop()) {
      if (members[record] || excluded.has(record)) continue;
      this.setMember(graph.load(record), 1);
      let isActive =
        flags[record]! & (Flag.unrepeatable | Flag.hasEvents) || kinds[record] === RecordKind.definition;
      for (let edge = edgeStarts[record]!, end = edgeEnds[record]!; edge < end; edge++) {
        let target = edges[edge]! >> edgeFlagBits;
        while (successors[target] !== 0) target = successors[target]! - 1;
        if (loaded[target] === 0) graph.load(target);
        if (kinds[target] === RecordKind.definition) isActive = true;
        reached[target] = 1;
        if (members[target] === 0) stack.push(target);
      }
      if (isActive) this.active.add(record);
    }
  }

  private setMember(record: RecordId, is: 0 | 1): void {
    const { graph, members } = this;
    const sign = is ? 1 : -1;
    this.size += sign;
    members[record] = 0;
    if (!is) this.active.delete(record);
    if (graph.actions[record]) {
      const share = () => this.actionsOf(graph.keyHashes[record]!, () => graph.key(record));
      const without = share();
      members[record] = 1;
      this.actions += sign * (without === 0 ? graph.actions[record]! : share() - without);
    }
    members[record] = is;
  }
}
