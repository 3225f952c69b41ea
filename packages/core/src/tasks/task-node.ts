import type { Build } from '../contract/build.js';
import type { Answers, BundleDefinition, FormDefinition, Query } from '../contract/definition.js';
import type { EventBody } from '../contract/event.js';
import type { Places, Task, TaskKind, TaskSpec } from '../contract/task.js';
import { EdgeFlag, type RecordId } from '../graph/record.js';
import type { Diagnostic, Location, Place } from '../model/diagnostic.js';
import type { Json } from '../model/digest.js';
import { Observer } from '../system/observer.js';
import type { Stamp } from '../system/stamp.js';
import type { Meaning } from './meanings.js';

/** What a task is to do. */
export interface Work extends TaskSpec {
  /** The name of its kind. Absent for the work of `need`. */
  kind?: string;
  sifts?: boolean | undefined;
  fingerprint?: ((result: never) => unknown) | undefined;
  /** Absent for a task that is only known from the graph, and whose kind no plugin provides. */
  compute?: ((task: Task) => Promise<unknown>) | undefined;
}

export function workOf<Input>(kind: TaskKind<Input>, input: Input, places: Places): Work {
  return {
    key: `${kind.name} ${JSON.stringify(input) ?? 'null'}`,
    kind: kind.name,
    label: kind.label?.(input),
    place: places.place,
    persist: !kind.fingerprint,
    fingerprint: kind.fingerprint,
    sifts: kind.sifts,
    compute: (task) => kind.run(task, input, places),
  };
}

/** What a task needs of the scheduler. */
export interface Overseer {
  readonly build: Build;
  start(asker: TaskNode, work: Work): Promise<unknown>;
  /** A task has written to the disk outside the store. */
  wrote(): void;
  /** The note of a record that holds, and whether it saw a file as it is now. */
  noteOf(record: RecordId): Json | undefined;
  sawFile(record: RecordId, path: string): boolean;
}

/** A task in one build, with all that its record will say. */
export class TaskNode extends Observer implements Task {
  readonly build: Build;
  readonly key: string;
  readonly label: string | undefined;
  asker: TaskNode | undefined;
  actions = 0;
  state: 'unsettled' | 'succeeded' | 'failed' = 'unsettled';
  promise!: Promise<unknown>;
  result: unknown;

  /** The record that was checked for it, and whether that holds. */
  record: RecordId | undefined;
  recordHolds = false;
  /** It did not run, since its record holds. */
  reused = false;
  /** Known once it has succeeded, if a graph is kept. */
  digest: string | undefined;
  resultText: string | undefined;

  /** What it asked for, in order. */
  readonly edges: { target: TaskNode | Meaning; flags: number }[] = [];
  /** What it was given for each task that it asked for, until it has succeeded. */
  answers: Map<TaskNode, Promise<unknown>> | undefined;
  isUnrepeatable = false;
  events: EventBody[] | undefined;
  /** Where its definitions come from. */
  origin: Location | undefined;
  /** Checking its record has had later steps define ids. These are the lookups that must yet come before those. */
  absences: (string | undefined)[] | undefined;
  note: Json | undefined;
  private hasReceived = true;

  constructor(
    private readonly overseer: Overseer,
    public work: Work,
    readonly rank: number,
  ) {
    super(overseer.build.settings.environment);
    this.build = overseer.build;
    this.key = work.key;
    this.label = work.label;
  }

  ask<Input, Result>(kind: TaskKind<Input, Result>, input: Input, places: Places = {}): Promise<Result> {
    return this.overseer.start(this, workOf(kind, input, places)) as Promise<Result>;
  }

  need<T>(spec: TaskSpec, compute: (task: Task) => Promise<T>): Promise<T> {
    return this.overseer.start(this, { ...spec, compute }) as Promise<T>;
  }

  /** Notes that it has asked for a task, and will learn the outcome from `answer`. */
  awaits(task: TaskNode, answer: Promise<unknown>): void {
    (this.answers ??= new Map()).set(task, answer);
    this.addEdge(task);
    const receive = () => void (this.hasReceived = true);
    answer.then(receive, receive);
  }

  get asked(): TaskNode[] {
    return this.edges.flatMap(({ target }) => (target instanceof TaskNode ? target : []));
  }

  /** Lets go of what only its work needed, since a build keeps every task to its end. */
  succeed(): void {
    this.state = 'succeeded';
    this.answers = undefined;
    const { key, kind, persist, sifts } = this.work;
    this.work = {
      key,
      ...(kind !== undefined && { kind }),
      ...(persist && { persist }),
      ...(sifts && { sifts }),
    };
  }

  addEdge(target: TaskNode | Meaning, flags = 0): void {
    this.edges.push({ target, flags: this.hasReceived ? flags | EdgeFlag.startsGroup : flags });
    this.hasReceived = false;
  }

  unrepeatable(): void {
    this.isUnrepeatable = true;
  }

  warn(diagnostic: Diagnostic): void {
    this.unrepeatable();
    this.build.emit({ type: 'warning', diagnostic });
  }

  emitWhenReused(event: EventBody): void {
    (this.events ??= []).push(event);
  }

  override wrote(temporary: string, path: string, install: () => void): Stamp {
    this.overseer.wrote();
    return super.wrote(temporary, path, install);
  }

  find<K extends keyof Answers>(query: Query<K>): Promise<Answers[K] | undefined> {
    return this.build.definitions.find(this, query);
  }

  async resolve<K extends keyof Answers>(kind: K, id: string, place?: Place): Promise<Answers[K]> {
    return (await this.find({ kind, id })) ?? this.build.definitions.unknown(this, kind, id, place);
  }

  define(definitions: readonly (FormDefinition | BundleDefinition)[], place?: Place): Promise<void> {
    return this.build.definitions.define(this, definitions, place);
  }

  // The rest is `ReleasedTaskMembers`.

  get transient(): boolean {
    return (
      this.isUnrepeatable || this.edges.some(({ target }) => !(target instanceof TaskNode) && !target.absent)
    );
  }

  set transient(value: boolean) {
    this.isUnrepeatable ||= value;
  }

  get persist(): boolean {
    return this.work.persist ?? false;
  }

  get dependencies(): Set<Task> | undefined {
    const { asked } = this;
    return asked.length > 0 ? new Set(asked) : undefined;
  }

  /** What a task depends on is what it asked for, so this setter and the next do nothing. */
  set dependencies(_) {}

  get waiters(): Task[] | undefined {
    if (this.state !== 'unsettled') return undefined;
    return [...this.build.scheduler.tasks.values()].filter((task) => (task as TaskNode).answers?.has(this));
  }

  set waiters(_) {}

  lastNote(): Json | undefined {
    return this.recordHolds ? this.overseer.noteOf(this.record!) : undefined;
  }

  unchanged(path: string): boolean {
    return this.recordHolds && this.overseer.sawFile(this.record!, path);
  }
}
