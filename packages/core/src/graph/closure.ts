// Some records and all that they stand on. One closure is made from another at the cost of their difference, so
// a build need not walk what it left alone.
import { agreeOn, agreeOnAll, isDefining, isDefinition, judge } from './definers.js';
import type { Graph } from './graph.js';
import { EdgeFlag, Flag, type RecordId, RecordKind, Verdict } from './record.js';
import { edgeFlagBits } from './segment-body.js';

/** A set of records as the bounds of its runs: a start, an end, a start, and so on. */
type Runs = number[];

export interface SavedClosure {
  roots: RecordId[];
  /** Where there are definitions, the bytes in base 64. */
  members: Runs | string;
  size: number;
  actions: number;
  active: RecordId[];
  definitions: number;
  agrees: boolean;
}

const empty: SavedClosure = {
  roots: [],
  members: [],
  size: 0,
  actions: 0,
  active: [],
  definitions: 0,
  agrees: true,
};

/** Beyond this many definitions, looking up who made each takes longer than going through all. */
const fewDefinitions = 64;

export class Closure {
  /** By record: 0, or the `Verdict` of a member for as long as nothing changes. */
  readonly members: Uint8Array;
  size: number;
  /** Two records of one task may both hold, as when an input has changed and changed back. The older counts. */
  actions: number;
  /** The members that cannot be passed over: they are unrepeatable, left events, or say that an id was not defined. */
  readonly active: Set<RecordId>;
  /** How many members are definitions, and whether those that are read are also made. */
  definitions: number;
  agrees: boolean;
  roots: readonly RecordId[];
  /** Since it was copied: the new members, and by how many edges a definition is more often made, and read. */
  private readonly added: RecordId[] = [];
  private readonly gains = [new Map<RecordId, number>(), new Map<RecordId, number>()] as const;

  constructor(
    private readonly graph: Graph,
    from: SavedClosure | Closure = empty,
  ) {
    const { members } = from;
    this.members = new Uint8Array(graph.size);
    if (typeof members === 'string') Buffer.from(this.members.buffer).write(members, 'base64');
    else if (!Array.isArray(members)) this.members.set(members);
    else for (let at = 0; at < members.length; at += 2) this.members.fill(1, members[at], members[at + 1]);
    [this.roots, this.size, this.actions, this.active] = [
      from.roots,
      from.size,
      from.actions,
      new Set(from.active),
    ];
    [this.definitions, this.agrees] = [from.definitions, from.agrees];
  }

  toJSON(): SavedClosure {
    const { size, actions, definitions, agrees } = this;
    const members = definitions > 0 ? Buffer.from(this.members.buffer).toString('base64') : this.runs;
    return { roots: [...this.roots], members, size, actions, active: [...this.active], definitions, agrees };
  }

  private get runs(): Runs {
    const { members } = this;
    const runs: Runs = [];
    for (let at = members.indexOf(1); at >= 0; at = members.indexOf(runs.length % 2 ? 0 : 1, at))
      runs.push(at);
    if (runs.length % 2) runs.push(members.length);
    return runs;
  }

  /** Whether it is a member that is surely no definition. That is known without loading it. */
  isPlain(record: RecordId): boolean {
    return this.members[record] !== 0 && this.members[record] !== Verdict.reads && !this.active.has(record);
  }

  /** Whether it is a member below which a task made a definition. */
  defines(record: RecordId): boolean {
    return isDefining(this.members[record]);
  }

  /** The members that have been given a successor since. */
  get succeeded(): RecordId[] {
    return [...this.graph.predecessors.values()].flat().filter((record) => this.members[record]);
  }

  /** The most parents that are worth looking up, before a plain walk would have been quicker. */
  get patience(): number {
    return 256 + this.size / 16;
  }

  /** The closure of other roots. Those in `excluded` are not entered. It is good only for who its members are. */
  of(roots: Iterable<RecordId>, excluded: ReadonlySet<RecordId> = new Set()): Closure {
    const { graph } = this;
    const current = [...roots].map((root) => graph.current(root));
    const next = new Closure(graph, this);
    if (next.moveTo(current, excluded) && !graph.damaged) return next;
    const fresh = new Closure(graph);
    fresh.moveTo(current, excluded);
    return fresh;
  }

  /** The closure of a command's record, for a later build to start from. */
  ofCommand(root: RecordId): Closure {
    const { graph } = this;
    const next = this.of([root]);
    const { members } = next;
    if (this.definitions + next.definitions === 0) return next;
    judge(
      graph,
      members,
      next.added.filter((record) => members[record]),
    );
    const mattered = (old: RecordId) =>
      Math.max(this.members[old]!, members[graph.current(old)]!) > Verdict.holds;
    const above = new Set(this.succeeded.filter(mattered).map((old) => graph.current(old)));
    for (const record of above)
      graph.someParent(record, (parent) => (members[parent] && above.add(parent), false));
    judge(
      graph,
      members,
      [...above].filter((record) => members[record]),
    );
    const touched = next.gains.flatMap((gains) =>
      [...gains].flatMap(([record, gain]) => (gain ? record : [])),
    );
    next.agrees =
      next.agrees && touched.length <= fewDefinitions
        ? agreeOn(graph, members, touched)
        : agreeOnAll(graph, members, next.active);
    return next;
  }

  /** Notes that an edge to a definition has come or gone. */
  private gain(edge: number, change: 1 | -1): void {
    const gains = this.gains[this.graph.edgeFlags(edge) & EdgeFlag.defines ? 0 : 1];
    const definition = this.graph.end(edge);
    gains.set(definition, (gains.get(definition) ?? 0) + change);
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
      for (let edge = graph.edgeStarts[record]!; edge < graph.edgeEnds[record]!; edge++) {
        doubtful.add(graph.end(edge));
        if (!this.isPlain(graph.end(edge)) && isDefinition(graph, graph.end(edge))) this.gain(edge, -1);
      }
    };
    for (const record of [...succeeded, ...excluded]) if (members[record]) release(record);
    const isMember = (record: RecordId) => ((patience -= 1 / 16), members[record] !== 0);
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
      this.added.push(record);
      if (flags[record]! & (Flag.unrepeatable | Flag.hasEvents | Flag.absent)) this.active.add(record);
      for (let edge = edgeStarts[record]!, end = edgeEnds[record]!; edge < end; edge++) {
        let target = edges[edge]! >> edgeFlagBits;
        while (successors[target] !== 0) target = successors[target]! - 1;
        if (loaded[target] === 0) graph.load(target);
        if (kinds[target] === RecordKind.definition) this.gain(edge, 1);
        reached[target] = 1;
        if (members[target] === 0) stack.push(target);
      }
    }
  }

  private setMember(record: RecordId, is: 0 | 1): void {
    const { graph, members } = this;
    const sign = is ? 1 : -1;
    this.size += sign;
    if (graph.kinds[record] === RecordKind.definition) this.definitions += sign;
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
