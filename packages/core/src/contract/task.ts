// Recursive: a task asks plugins what an id means, and a plugin's answer is given a task to work in.
import type { Diagnostic, Place } from '../model/diagnostic.js';
import type { Json } from '../model/digest.js';
import type { Observer } from '../system/observer.js';
import type { Build } from './build.js';
import type { Answers, BundleDefinition, FormDefinition, Query } from './definition.js';
import type { EventBody } from './event.js';

/** Where a task was asked for, for its errors. No result depends on it, and a task that runs by itself has none. */
export type Places = Readonly<Record<string, Place | undefined>>;

/**
 * A function that the graph tracks. Provide it under `tokens.taskKind`, and a later build can run it again
 * by itself; if its result is then the same, what asked for it does not run.
 */
export interface TaskKind<Input = never, Result = unknown> {
  /** One word, unique among plugins, such as `acme-lint`. */
  name: string;
  /** The input and the result are JSON. */
  run(task: Task, input: Input, places: Places): Promise<Result>;
  /** How a user would name it. */
  label?(input: Input): string;
  /**
   * For a result that is not JSON, and so lasts for one build: all that tells it from another, as JSON.
   * Where it returns undefined, the result counts as changed whenever something that the task read has.
   */
  fingerprint?(result: Result): unknown;
  /**
   * It only picks out a part of another task's result. So it may run as soon as that has changed, wanted or not,
   * which spares a look at all that stands on the other parts.
   */
  sifts?: boolean;
}

export interface TaskSpec {
  /** Work under one key runs once in a build. The key must say all that the work is given. */
  key: string;
  /** How a user would name it. */
  label?: string | undefined;
  /** Where it was asked for. */
  place?: Place | undefined;
  /** The result is JSON and the work has no other effect, so a later build may take the result. */
  persist?: boolean;
}

/**
 * One node of the build. What it reads through these methods, and the tasks that it asks for, are what it
 * depends on. A later build runs it only if one of those has changed.
 */
export interface Task extends Observer, ReleasedTaskMembers {
  readonly build: Build;
  readonly key: string;
  readonly label: string | undefined;
  /** The task that first asked for this one, if any did. */
  readonly asker: Task | undefined;
  /** How many tasks were asked for before this one. Actions that wait for a job start in this order. */
  readonly rank: number;
  /** How many actions it has asked for. */
  actions: number;

  /** The result of `kind` for this input. */
  ask<Input, Result>(kind: TaskKind<Input, Result>, input: Input, places?: Places): Promise<Result>;
  /** As `ask`, for work without a name. When it has to run again, so has the task that needs it. */
  need<T>(spec: TaskSpec, compute: (task: Task) => Promise<T>): Promise<T>;

  /** This task did something, such as printing, that must happen again in the next build. */
  unrepeatable(): void;
  /** The warning is given in every build that needs this task. */
  warn(diagnostic: Diagnostic): void;
  /** A later build that takes this task's result emits the event, unless it has nothing to do at all. */
  emitWhenReused(event: EventBody): void;

  /** Asks the resolve hook. */
  find<K extends keyof Answers>(query: Query<K>): Promise<Answers[K] | undefined>;
  /** As `find`, but an unknown id is an error that suggests the nearest. */
  resolve<K extends keyof Answers>(kind: K, id: string, place?: Place): Promise<Answers[K]>;
  /**
   * Defines forms and bundles for the rest of this build, and of any that takes this task's result. Such a
   * build shows their errors at `place`; by default, where the first is.
   */
  define(definitions: readonly (FormDefinition | BundleDefinition)[], place?: Place): Promise<void>;
}

/** These keep working, but new code has no need of them. */
export interface ReleasedTaskMembers {
  /** @deprecated Setting it is `unrepeatable()`. */
  transient: boolean;
  /** @deprecated Return what is worth keeping from a `TaskKind`. */
  note: Json | undefined;
  /** @deprecated The `note` of an earlier build, if nothing that this task depended on then has changed. */
  lastNote(): Json | undefined;
  /** @deprecated Whether an earlier build ran this task to its end on this very file. */
  unchanged(path: string): boolean;
  /** @deprecated The scheduler's own, like those below. */
  readonly persist: boolean;
  /** @deprecated */
  dependencies: Set<Task> | undefined;
  /** @deprecated */
  waiters: Task[] | undefined;
  /** @deprecated */
  promise: Promise<unknown>;
  /** @deprecated */
  result: unknown;
  /** @deprecated */
  reused: boolean;
}
