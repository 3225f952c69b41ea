import type { Build, TaskScheduler } from '../contract/build.js';
import type { EventBody } from '../contract/event.js';
import type { Task, TaskKind, TaskSpec } from '../contract/task.js';
import type { RecordId } from '../graph/record.js';
import { attribute, type Culprit } from '../model/culprit.js';
import { Cancelled, diagnosticsOf, isCancelled, type Place } from '../model/diagnostic.js';
import { isLostBlob } from '../model/lost-blob.js';
import { Check, Checker, type Rerunner } from './checker.js';
import { cycleError, CycleFinder } from './cycles.js';
import type { Meanings } from './meanings.js';
import type { Memory } from './memory.js';
import { notesOf, resultOf } from './record-text.js';
import { seal } from './recorder.js';
import { StartQueue } from './start-queue.js';
import { type Overseer, TaskNode, type Work, workOf } from './task-node.js';

/** A task's wait for one that was under way already. It can be refused, if it closes a circle. */
interface Join {
  order: number;
  place: Place | undefined;
  refuse: ((error: unknown) => void) | undefined;
}

/** Runs each key once, suspends a task while it waits for others, and passes over a task whose record holds. */
export class Scheduler implements TaskScheduler, Overseer, Rerunner {
  readonly tasks = new Map<string, TaskNode>();
  /** The tasks that succeeded and the checks that ended, each after all that it waited for. */
  readonly done: (TaskNode | Check)[] = [];
  readonly checker: Checker | undefined;
  readonly memo = undefined;
  failed = false;
  /** Raised when something unrepeatable is done by a task that cannot be told. All that are running then count as the one. */
  unrepeatableDeeds = 0;
  /** The task of the command itself. It always runs. */
  root: TaskNode | undefined;

  readonly queue = new StartQueue(() => this.build.backlogged);
  private readonly cycles = new CycleFinder<TaskNode | Check>(
    (waiter) => this.awaitedBy(waiter),
    (circle) => this.openCircle(circle),
    (last, first, between) => this.cutCircle(last, first, between),
  );
  private readonly joins = new Map<TaskNode, Map<TaskNode, Join>>();
  private created = 0;
  private unsettled = 0;
  private onIdle: (() => void) | undefined;

  constructor(
    readonly build: Build,
    private readonly kinds: ReadonlyMap<string, TaskKind>,
    private readonly meanings: Meanings,
    private readonly memory: Memory | undefined,
    /** Something that no task observed may bear on this one's result. */
    private readonly isUntracked: (task: TaskNode) => boolean,
    private readonly kindCulprits: ReadonlyMap<string, Culprit>,
  ) {
    this.checker = memory && new Checker(memory.survey, meanings, this);
  }

  get finished(): TaskNode[] {
    return this.done.filter((each) => each instanceof TaskNode);
  }

  startRoot<T>(compute: (task: Task) => Promise<T>): Promise<T> {
    this.root = this.create({ key: 'command', compute }, undefined);
    return this.root.promise as Promise<T>;
  }

  need<T>(asker: Task | undefined, spec: TaskSpec, compute: (task: Task) => Promise<T>): Promise<T> {
    return this.start(asker as TaskNode | undefined, { ...spec, compute }) as Promise<T>;
  }

  start(asker: TaskNode | undefined, work: Work): Promise<unknown> {
    const known = this.tasks.get(work.key);
    const given = known && asker?.answers?.get(known);
    if (given) return given;
    const task = known ?? this.create(work, asker);
    if (!asker) return task.promise;
    if (!task.asker && task.state === 'unsettled') Object.assign(task, { asker, work });
    const answer = known?.state === 'unsettled' ? this.join(asker, known, work.place) : task.promise;
    asker.awaits(task, answer);
    return answer;
  }

  rerun(record: RecordId): TaskNode | undefined {
    const key = this.memory!.taskKey(record);
    if (key === undefined) return undefined;
    const known = this.tasks.get(key);
    if (known?.state === 'unsettled') this.joined(known);
    return known ?? this.create(this.workFor(key), undefined, true);
  }

  /** Settles once no task is running. */
  idle(): Promise<void> {
    return this.unsettled === 0 ? Promise.resolve() : new Promise((resolve) => (this.onIdle = resolve));
  }

  resume(): void {
    this.queue.resume();
  }

  joined(awaited: TaskNode | Check): void {
    this.cycles.joined(awaited);
  }

  ended(check: Check): void {
    this.done.push(check);
  }

  replay(event: EventBody): void {
    this.build.emit('action' in event ? { ...event, action: this.build.nextId() } : event);
  }

  later(work: () => void): void {
    this.unsettled++;
    setImmediate(() => {
      work();
      this.leave();
    });
  }

  wrote(): void {
    this.memory?.survey.forget();
  }

  noteOf(record: RecordId) {
    return notesOf(this.memory!.graph, record)?.note;
  }

  sawFile(record: RecordId, path: string): boolean {
    return this.memory!.sawFile(record, path);
  }

  private workFor(key: string): Work {
    const space = key.indexOf(' ');
    const kind = this.kinds.get(key.slice(0, space));
    try {
      const work = kind && workOf(kind, JSON.parse(key.slice(space + 1)) as never, {});
      if (work?.key === key) return work;
    } catch {
      // The key of a `need`, which happens to start with a kind's name.
    }
    return { key };
  }

  /** A task that is `unasked` runs because a record that stood on it is being checked. */
  private create(work: Work, asker: TaskNode | undefined, unasked = false): TaskNode {
    const task = new TaskNode(this, work, this.created++);
    task.asker = asker;
    this.tasks.set(work.key, task);
    task.promise = this.settle(task, unasked);
    // A failure is recorded by the build, whether or not a dependent is still listening.
    task.promise.catch(() => {});
    return task;
  }

  private async settle(task: TaskNode, unasked: boolean): Promise<unknown> {
    this.unsettled++;
    try {
      const holds = this.check(task);
      task.recordHolds = typeof holds === 'boolean' ? holds : await holds;
      if (!task.recordHolds || !this.reuse(task, unasked)) await this.run(task, unasked);
      task.succeed();
      this.done.push(task);
      return task.result;
    } catch (thrown) {
      const culprit = this.kindCulprits.get(task.key.split(' ', 1)[0]!);
      const error = culprit ? attribute(thrown, culprit) : thrown;
      task.state = 'failed';
      this.failed ||= this.tasks.get(task.key) === task;
      this.build.fail(error);
      throw error;
    } finally {
      this.joins.delete(task);
      this.leave();
    }
  }

  private leave(): void {
    this.cycles.progress++;
    if (--this.unsettled > 0) return;
    this.cycles.stop();
    this.onIdle?.();
  }

  private check(task: TaskNode): boolean | Promise<boolean> {
    const { memory, checker } = this;
    if (!memory || !checker) return false;
    // Command lines that define an id differently leave several records. One that has been found to hold is best.
    const key = memory.recordKey(task.key);
    task.record = memory.find(key, (record) => checker.held[record] === 1) ?? memory.find(key);
    return task.record !== undefined && checker.holds(task.record);
  }

  /** False if the result is wanted and the record does not have it. */
  private reuse(task: TaskNode, unasked: boolean): boolean {
    const { graph } = this.memory!;
    if (unasked && !task.asker) this.tasks.delete(task.key);
    else {
      const result = resultOf(graph, task.record!);
      if (!result) return false;
      task.result = result.value;
    }
    task.digest = graph.digest(task.record!);
    return (task.reused = true);
  }

  private async run(task: TaskNode, unasked: boolean): Promise<void> {
    if (!task.work.compute) this.withdraw(task);
    await this.queue.turn();
    this.cycles.progress++;
    this.build.checkCancelled();
    const deeds = this.unrepeatableDeeds;
    const hasPlaces = !unasked || task.asker !== undefined;
    try {
      task.result = await this.compute(task);
    } catch (error) {
      if (hasPlaces || !this.lacksPlace(error)) throw error;
      // Only a task that asks for this one can say where the mistake is written.
      if (!task.asker) this.withdraw(task);
      task.actions = 0;
      task.result = await this.compute(task);
    }
    if (this.isUntracked(task) || deeds !== this.unrepeatableDeeds) task.unrepeatable();
    if (this.memory) seal(task, this.meanings);
  }

  private compute(task: TaskNode): Promise<unknown> {
    task.absences = this.checker?.absencesOf(this.memory!.recordKey(task.key));
    return task.work.compute!(task);
  }

  private lacksPlace(error: unknown): boolean {
    if (this.build.errors.has(error) || isCancelled(error) || isLostBlob(error)) return false;
    return diagnosticsOf(error).some(({ location }) => !location);
  }

  /** Leaves an unasked task to those that stood on it, which now run and ask for it. */
  private withdraw(task: TaskNode): never {
    this.tasks.delete(task.key);
    throw new Cancelled('it runs when it is asked for');
  }

  private join(asker: TaskNode, task: TaskNode, place: Place | undefined): Promise<unknown> {
    this.joined(task);
    return new Promise((resolve, refuse) => {
      if (!this.joins.has(asker)) this.joins.set(asker, new Map());
      this.joins.get(asker)!.set(task, { order: this.cycles.progress++, place, refuse });
      task.promise.then(resolve, refuse);
    });
  }

  private awaitedBy(waiter: TaskNode | Check): (TaskNode | Check)[] {
    if (waiter instanceof Check) return this.checker!.awaitedBy(waiter);
    if (waiter.state !== 'unsettled') return [];
    const check = waiter.record === undefined ? undefined : this.checker!.checks.get(waiter.record);
    if (check && check.holds === undefined) return [check];
    const joins = this.joins.get(waiter);
    const isRefused = (task: TaskNode) => joins?.has(task) && !joins.get(task)!.refuse;
    return [...(waiter.answers?.keys() ?? [])].filter(
      (task) => task.state === 'unsettled' && !isRefused(task),
    );
  }

  private cutCircle(last: TaskNode | Check, first: TaskNode | Check, between: number): boolean {
    // Not while records are checked: a circle that runs through one may be gone by now.
    if (last instanceof Check || first instanceof Check || this.checker?.isChecking) return false;
    const join = this.joins.get(last)?.get(first);
    if (!join?.refuse) return false;
    last.unrepeatable();
    join.refuse(cycleError([first, last], join.place, between));
    join.refuse = undefined;
    return true;
  }

  private openCircle(circle: (TaskNode | Check)[]): void {
    // Their tasks then run. If the circle is real it comes back, with the places where each was asked for.
    // All at once, since a search for each would take time in the square of the circle's length.
    const checks = circle.filter((each): each is Check => each instanceof Check && each.holds === undefined);
    for (const check of checks) this.checker!.giveUp(check);
    if (checks.length > 0) return;

    const tasks = circle as TaskNode[];
    const joinAt = (at: number) => this.joins.get(tasks[at]!)?.get(tasks[(at + 1) % tasks.length]!);
    const last = tasks.reduce(
      (best, _, at) => ((joinAt(at)?.order ?? -1) > (joinAt(best)?.order ?? -1) ? at : best),
      0,
    );
    const join = joinAt(last)!;
    // It may make do without, and what it then gives depends on who asked first.
    tasks[last]!.unrepeatable();
    // Shown from where the build came into it, as it would be without records.
    const first = tasks.reduce((best, task, at) => (task.rank < tasks[best]!.rank ? at : best), 0);
    const { place } = joinAt((first || tasks.length) - 1) ?? join;
    join.refuse!(cycleError([...tasks.slice(first), ...tasks.slice(0, first)], place));
    join.refuse = undefined;
  }
}
