// Lets a build pass over the tasks that made or read definitions without going through those. What a task that was
// passed over defined is found when its id is looked up, by going up from the definition's record.
import type { Closure } from '../graph/closure.js';
import { isDefinition } from '../graph/definers.js';
import type { Graph } from '../graph/graph.js';
import { EdgeFlag, Flag, type RecordId, Verdict } from '../graph/record.js';
import type { Meaning, Meanings, Unread } from './meanings.js';
import { notesOf } from './record-text.js';

/** What is needed of the checker. */
export interface Progress {
  isHeld(record: RecordId): boolean;
  /** Undefined if its check has not started. */
  checkOf(record: RecordId): { holds: boolean | undefined } | undefined;
}

export class Passed implements Unread {
  /** The records that were passed over, and whose definitions have not all been entered. */
  private readonly records = new Set<RecordId>();
  /** Those that stand on a definition whose id has come to mean something else, or on a task that found so. */
  private readonly barred = new Set<RecordId>();
  /** Every definition of the last build that this one has yet to make is one of these, or lies below one. */
  private readonly awaited: RecordId[];
  private readonly opened = new Set<RecordId>();
  private readonly ownDefinitions = new Map<RecordId, Set<RecordId>>();
  /** How many more records may be gone up through, before going down through all would have been quicker. */
  private patience: number;
  private isOn: boolean;
  private hasSuccessors: boolean | undefined;

  constructor(
    private readonly graph: Graph,
    private readonly last: Closure,
    private readonly meanings: Meanings,
    private readonly progress: Progress,
  ) {
    this.awaited = [...last.roots];
    this.patience = last.patience;
    this.isOn = last.agrees && last.definitions > 0;
  }

  /** Passes over the record, if no task below it could find an id to mean other than it did. */
  take(record: RecordId, verdict: number): boolean {
    if (verdict < Verdict.defines || verdict > Verdict.readsAndDefines) return verdict === Verdict.holds;
    if (!this.isOn || this.barred.has(record)) return false;
    if ((verdict !== Verdict.defines && !this.allAreMade()) || !this.isOn || this.graph.damaged) return false;
    this.records.add(record);
    return true;
  }

  /** The record does not hold, so its task may no longer define what it did. Unless it is `suspect`, nothing above it knows. */
  doubt(record: RecordId, suspect: boolean): void {
    if (this.isOn && this.last.defines(record)) this.open(record);
    if (!suspect) this.bar([record]);
  }

  get isEmpty(): boolean {
    return this.records.size === 0;
  }

  enterWithHash(hash: number): boolean {
    const { graph } = this;
    if (this.isEmpty) return true;
    for (const definition of this.definitionsWith(hash)) {
      if (this.meanings.hasEntered(definition)) continue;
      graph.someParent(definition, (parent) => {
        const isFound =
          this.last.defines(parent) && this.definedBy(parent).has(definition) && this.covers(parent);
        if (isFound) this.enter(parent, definition);
        return isFound;
      });
    }
    return this.patience < 0 ? this.enterAll() : !graph.damaged;
  }

  enterAll(): boolean {
    const { graph, records } = this;
    if (this.isEmpty) return true;
    this.isOn = false;
    for (const record of records) {
      for (let edge = graph.edgeStarts[graph.load(record)]!; edge < graph.edgeEnds[record]!; edge++) {
        const below = graph.end(edge);
        if (graph.edgeFlags(edge) & EdgeFlag.defines) this.enter(record, graph.load(below));
        else if (this.mayDefine(below) && this.progress.checkOf(below)?.holds !== false) records.add(below);
      }
    }
    if (!graph.damaged) records.clear();
    return !graph.damaged;
  }

  noteEntered(meaning: Meaning, hash: number): void {
    if (!this.isOn || (meaning.record !== undefined && this.last.members[meaning.record])) return;
    const digest = this.meanings.digestOf(meaning);
    this.bar(this.definitionsWith(hash).filter((record) => this.graph.digest(record) !== digest));
  }

  private bar(stack: RecordId[]): void {
    const { graph, barred, last } = this;
    for (let record = stack.pop(); record !== undefined && this.isOn; record = stack.pop()) {
      if (barred.has(record)) continue;
      barred.add(record);
      graph.someParent(record, (parent) => !stack.push(parent));
      this.isOn = barred.size + stack.length < last.patience;
    }
  }

  /** The definitions of the last build whose keys have this hash. */
  private definitionsWith(hash: number): RecordId[] {
    const { graph, last } = this;
    const found: RecordId[] = [];
    graph.someWithKey(hash, (record) => {
      if (last.members[record] && isDefinition(graph, record) && !(graph.flags[record]! & Flag.absent))
        found.push(record);
      return false;
    });
    return found;
  }

  private mayDefine(record: RecordId): boolean {
    return this.last.defines(record) || !this.last.members[record];
  }

  private definedBy(record: RecordId): Set<RecordId> {
    const { graph } = this;
    let found = this.ownDefinitions.get(record);
    if (found) return found;
    this.ownDefinitions.set(record, (found = new Set()));
    for (let edge = graph.edgeStarts[graph.load(record)]!; edge < graph.edgeEnds[record]!; edge++)
      if (graph.edgeFlags(edge) & EdgeFlag.defines) found.add(graph.end(edge));
    return found;
  }

  private enter(definer: RecordId, definition: RecordId): void {
    if (!this.meanings.hasEntered(definition))
      this.meanings.enterRecord(definition, () => notesOf(this.graph, definer)?.origin);
  }

  /** Whether the record was passed over, alone or below another. */
  private covers(start: RecordId): boolean {
    const { graph } = this;
    const above = new Set([start]);
    for (const record of above) {
      if (graph.current(record) !== record || this.progress.checkOf(record)?.holds === false) continue;
      if (this.records.has(record)) return true;
      this.patience--;
      graph.someParent(record, (parent) => !above.add(parent));
    }
    return false;
  }

  private open(record: RecordId): void {
    const { graph, last, awaited } = this;
    if (this.opened.has(record)) return;
    this.opened.add(record);
    for (let edge = graph.edgeStarts[graph.load(record)]!; edge < graph.edgeEnds[record]!; edge++) {
      const below = graph.end(edge);
      if (graph.edgeFlags(edge) & EdgeFlag.defines || last.defines(below)) awaited.push(below);
    }
  }

  /** Whether this build has made every definition that the last one did, but for those that are barred. */
  private allAreMade(): boolean {
    const { graph, last, awaited, progress } = this;
    // The edges no longer lead to all that the last build stood on.
    if ((this.hasSuccessors ??= last.succeeded.length > 0)) return false;
    for (let record = awaited.pop(); record !== undefined; record = awaited.pop()) {
      if (progress.isHeld(record)) continue;
      if (progress.checkOf(record) || last.roots.includes(record)) this.open(record);
      else if (!(last.defines(record) ? this.covers(record) : this.isMade(graph.load(record)))) {
        awaited.push(record);
        this.isOn &&= this.patience >= 0;
        return false;
      }
    }
    return true;
  }

  private isMade(definition: RecordId): boolean {
    return this.barred.has(definition) || this.meanings.agrees(definition);
  }
}
