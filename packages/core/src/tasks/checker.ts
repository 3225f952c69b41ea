// Decides whether a record holds although something below it has changed. It goes through the record's edges
// in the order in which the task asked, and has each task below brought up to date. If every one has the
// result that it had, the task would do just what it did, and need not run. At the first that differs it must,
// and the edges after that one are left alone, since it may no longer ask for them.
//
// The work is a stack of its own, and not recursion or promises, since a graph can be deeper than JavaScript's. One
// edit of a large values file makes tens of thousands of records suspect, of which a handful run. So it goes depth
// first, and tells the survey of each record that proves the same: most of the others then need no check at all.
import type { EventBody } from '../contract/event.js';
import type { Graph } from '../graph/graph.js';
import { EdgeFlag, Flag, hashText, type RecordId, RecordKind, Verdict } from '../graph/record.js';
import type { Survey } from '../graph/survey.js';
import type { Meanings } from './meanings.js';
import { Passed } from './passed.js';
import { notesOf } from './record-text.js';
import type { TaskNode } from './task-node.js';

/** The checking of one record. */
export class Check {
  /** Undefined until it is decided. */
  holds: boolean | undefined;
  /** For a record that does not hold, the task that says what its result is now; null if none can. */
  standIn: TaskNode | null | undefined;
  /** It holds, or its stand-in has settled. */
  finished = false;
  /** The survey's epoch in which its own inputs were last found unchanged. */
  epoch = -1;
  /** An input below it has changed. Otherwise it is checked for its effects, and may well hold in another build. */
  suspect = false;
  /** The group of edges that is being brought up to date, and how many of them are not yet. -1 until it has started. */
  groupStart = -1;
  groupEnd = -1;
  pending = 0;
  dependents: Check[] | undefined;
  listeners: ((holds: boolean) => void)[] | undefined;

  constructor(readonly record: RecordId) {}
}

/** What the checker needs of the scheduler. */
export interface Rerunner {
  /** The task that the record is of, started if it has not been. */
  rerun(record: RecordId): TaskNode | undefined;
  /** Something now waits for what was under way already, which may close a circle. */
  joined(awaited: Check | TaskNode): void;
  ended(check: Check): void;
  replay(event: EventBody): void;
  /** Calls `work` after a turn of the event loop, before which the build does not end. */
  later(work: () => void): void;
}

/** After this many checks, the stand-ins that are under way get a turn in which to finish. */
const checksAtOnce = 128;
/** How many milliseconds checks are put off at most, in the hope that a wide change proves narrow. */
const longestDelay = 100;

export class Checker {
  readonly checks = new Map<RecordId, Check>();
  /** By record: 1 once the build has relied on it. That is final, whatever the build then writes. */
  readonly held: Uint8Array;
  /** The same as a list. */
  readonly reliedOn: RecordId[] = [];
  private readonly graph: Graph;
  private readonly passed: Passed;
  /** By the hash of a task's key: each time that one of its records was right to say that an id was not defined. */
  private readonly absences = new Map<number, { record: RecordId; absence: RecordId }[]>();
  /** The checks to advance: those that have just come, in order, and then the stack. */
  private readonly queue: Check[] = [];
  private readonly stack: Check[] = [];
  /** Those that wait to see how much of a wide change the first one stops. The last is taken first. */
  private readonly postponed: Check[] = [];
  private delay: NodeJS.Timeout | undefined;
  private standIns = 0;
  private working = false;
  private undecided = 0;

  constructor(
    private readonly survey: Survey,
    private readonly meanings: Meanings,
    private readonly scheduler: Rerunner,
  ) {
    this.graph = survey.graph;
    this.held = new Uint8Array(survey.verdicts.length);
    this.passed = meanings.unread = new Passed(this.graph, survey.last, meanings, {
      isHeld: (record) => this.held[record] === 1,
      checkOf: (record) => {
        const check = this.checks.get(record);
        return check && (check.groupStart >= 0 || check.holds !== undefined) ? check : undefined;
      },
    });
  }

  /** Whether the record holds, at once if no task has to run to tell. */
  holds(record: RecordId): boolean | Promise<boolean> {
    const check = this.checkOf(record);
    this.work();
    if (!check || check.holds !== undefined) return check?.holds ?? true;
    return new Promise((listener) => (check.listeners ??= []).push(listener));
  }

  /** The keys of the definitions that a task would have found absent, as far as its record has been checked. */
  absencesOf(recordKey: string): (string | undefined)[] | undefined {
    const { graph, absences } = this;
    const own = absences.size > 0 ? absences.get(hashText(recordKey)) : undefined;
    const first = own?.find(({ record }) => graph.key(record) === recordKey)?.record;
    return own?.flatMap(({ record, absence }) => (record === first ? [graph.key(absence)] : []));
  }

  get isChecking(): boolean {
    return this.undecided > 0;
  }

  /** What an unfinished check waits for. */
  awaitedBy(check: Check): (Check | TaskNode)[] {
    if (check.holds !== undefined) return check.standIn && !check.finished ? [check.standIn] : [];
    const awaited: Check[] = [];
    for (let edge = check.groupStart; edge < check.groupEnd; edge++) {
      const below = this.checks.get(this.graph.target(edge));
      if (below && !below.finished) awaited.push(below);
    }
    return awaited;
  }

  /** Has the task run, without waiting any longer to learn whether it must. */
  giveUp(check: Check): void {
    this.decide(check, false);
    this.work();
  }

  /** Undefined if the survey is enough to tell that the record holds. */
  private checkOf(record: RecordId, canWait = false): Check | undefined {
    if (this.held[record]) return undefined;
    let check = this.checks.get(record);
    if (check) {
      if (!check.finished) this.scheduler.joined(check);
      if (check.groupStart < 0 && !canWait) this.queue.push(check);
      return check;
    }
    const verdict = canWait ? this.survey.verdicts[record]! : this.survey.verdictOf(record);
    if (this.passed.take(record, verdict)) return void this.relyOn(record);
    this.checks.set(record, (check = new Check(record)));
    this.undecided++;
    if (canWait) this.postponed.push(check);
    else this.queue.push(check);
    return check;
  }

  /** Nothing else can be checked now. False if the postponed checks are to wait yet. */
  private takePostponed(): boolean {
    const { survey, postponed } = this;
    if (this.standIns === 0 && postponed.length > 0) survey.narrow();
    if (postponed.length === 0 || !survey.isTooWide) {
      clearTimeout(this.delay);
      this.delay = undefined;
      for (const check of postponed) this.stack.push(check);
      return postponed.splice(0).length > 0;
    }
    // One at a time costs too much if nothing stops the change, or if a stand-in is slow or needs the others.
    this.delay ??= setTimeout(() => (survey.stopNarrowing(), this.work()), longestDelay);
    if (this.standIns === 0) this.stack.push(postponed.pop()!);
    return this.standIns === 0;
  }

  /** Checks at once the tasks that each pick out a part of a result that has changed. Most are as they were. */
  private sift(changed: RecordId): void {
    const { graph, survey } = this;
    const parents: RecordId[] = [];
    const hasMany = graph.someParent(changed, (parent) => {
      if (survey.last.members[parent]) parents.push(parent);
      return parents.length > checksAtOnce;
    });
    for (const parent of hasMany ? [] : parents) {
      const check = graph.flags[graph.load(parent)]! & Flag.sifts ? this.checkOf(parent) : undefined;
      if (check && check.holds === undefined) check.dependents ??= [];
    }
  }

  private relyOn(record: RecordId): void {
    this.held[record] = 1;
    this.reliedOn.push(record);
  }

  private work(): void {
    if (this.working) return;
    this.working = true;
    const { queue, stack } = this;
    const limit = this.checks.size + checksAtOnce;
    try {
      while (this.standIns === 0 || this.checks.size < limit) {
        while (queue.length > 0) stack.push(queue.pop()!);
        if (stack.length === 0 && !this.takePostponed()) return;
        this.advance(stack.pop()!);
      }
    } finally {
      this.working = false;
    }
    this.working = true;
    this.scheduler.later(() => {
      this.working = false;
      this.work();
    });
  }

  /** Goes through groups of edges until one has to be waited for, or the answer is known. */
  private advance(check: Check): void {
    const { graph } = this;
    const { record } = check;
    if (check.groupStart < 0) {
      const verdict = this.survey.verdictOf(record);
      if (this.passed.take(record, verdict)) return this.decide(check, true);
      check.suspect = verdict === Verdict.suspect;
      check.groupStart = check.groupEnd = graph.edgeStarts[graph.load(record)]!;
    }
    const end = graph.edgeEnds[record]!;
    if (graph.flags[record]! & Flag.unrepeatable) return this.decide(check, false);
    while (check.pending === 0 && check.holds === undefined) {
      if (!this.groupIsSame(check) || !this.inputsHold(check)) return this.decide(check, false);
      if (check.groupEnd === end) return this.decide(check, this.replayEvents(record));
      check.groupStart = check.groupEnd++;
      while (check.groupEnd < end && !(graph.edgeFlags(check.groupEnd) & EdgeFlag.startsGroup))
        check.groupEnd++;
      if (!this.definitionsHold(check)) return this.decide(check, false);
      this.awaitGroup(check);
    }
  }

  private groupIsSame({ groupStart, groupEnd }: Check): boolean {
    const { graph } = this;
    for (let edge = groupStart; edge < groupEnd; edge++) {
      const below = graph.end(edge);
      const check = this.held[below] ? undefined : this.checks.get(below);
      if (check && check.standIn?.digest !== graph.digest(below)) return false;
    }
    return true;
  }

  /** Before any task below it runs, and again if one of those has written to the disk. */
  private inputsHold(check: Check): boolean {
    const { graph, survey } = this;
    if (check.epoch === survey.epoch) return true;
    for (let edge = graph.edgeStarts[check.record]!; edge < graph.edgeEnds[check.record]!; edge++) {
      const below = graph.end(edge);
      if (graph.isInput(below) && survey.verdictOf(below) !== Verdict.holds) return false;
    }
    check.epoch = survey.epoch;
    return true;
  }

  /** The task would have come this far, so what it defined here is defined, whether or not the rest holds. */
  private definitionsHold({ record, groupStart, groupEnd }: Check): boolean {
    const { graph, meanings } = this;
    let origin;
    for (let edge = groupStart; edge < groupEnd; edge++) {
      if (this.survey.last.isPlain(graph.end(edge))) continue;
      const below = graph.target(edge);
      // It may have been a definition, without which the rest of the group must not run.
      if (graph.flags[below]! & Flag.lost) return false;
      if (graph.kinds[below] !== RecordKind.definition) continue;
      const holds =
        graph.edgeFlags(edge) & EdgeFlag.defines
          ? meanings.restore(below, (origin ??= () => notesOf(graph, record)?.origin))
          : meanings.agrees(below);
      if (!holds) return false;
      if (!(graph.flags[below]! & Flag.absent)) continue;
      const hash = graph.keyHashes[record]!;
      this.absences.set(hash, [...(this.absences.get(hash) ?? []), { record, absence: below }]);
    }
    return true;
  }

  private awaitGroup(check: Check): void {
    const { graph, survey, postponed } = this;
    const mayPostpone = survey.isTooWide && this.standIns === 0;
    const known = postponed.length;
    for (let edge = check.groupStart; edge < check.groupEnd; edge++) {
      const record = graph.end(edge);
      if (graph.isInput(record)) continue;
      const isTask = survey.last.isPlain(record) || graph.kinds[graph.load(record)] === RecordKind.task;
      const below = isTask ? this.checkOf(record, mayPostpone) : undefined;
      if (below?.holds === false) this.findStandIn(below);
      if (!below || below.finished) continue;
      (below.dependents ??= []).push(check);
      check.pending++;
    }
    for (const each of postponed.splice(known).reverse()) postponed.push(each);
  }

  /** False if they cannot be read. */
  private replayEvents(record: RecordId): boolean {
    if (!(this.graph.flags[record]! & Flag.hasEvents)) return true;
    const events = notesOf(this.graph, record)?.events;
    for (const event of events ?? []) this.scheduler.replay(event);
    return events !== undefined;
  }

  private decide(check: Check, holds: boolean): void {
    if (check.holds !== undefined) return;
    check.holds = holds;
    this.undecided--;
    if (!holds) this.passed.doubt(check.record, check.suspect);
    if (check.listeners) for (const listener of check.listeners) listener(holds);
    if (holds) {
      this.relyOn(check.record);
      this.finish(check);
    } else if (check.dependents) this.findStandIn(check);
  }

  private findStandIn(check: Check): void {
    if (check.standIn !== undefined) return;
    const task = (check.standIn = this.scheduler.rerun(check.record) ?? null);
    if (task?.state !== 'unsettled') return this.finish(check);
    this.standIns++;
    const settled = () => {
      this.standIns--;
      this.finish(check);
      this.work();
    };
    // It may be the very task whose creation began this work, and then it has no promise yet.
    queueMicrotask(() => void task.promise.then(settled, settled));
  }

  private finish(check: Check): void {
    const { record, holds, standIn } = check;
    check.finished = true;
    if (check.suspect && (holds || standIn?.digest === this.graph.digest(record))) this.survey.clear(record);
    else if (standIn?.state === 'succeeded' && this.survey.isTooWide) this.sift(record);
    this.scheduler.ended(check);
    if (check.dependents)
      for (const each of check.dependents) if (--each.pending === 0) this.queue.push(each);
    check.dependents = undefined;
  }
}
