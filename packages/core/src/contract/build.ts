// Recursive: a build runs tasks, and a task reaches all that it shares with others through its build.
import type { Diagnostic, Place } from '../model/diagnostic.js';
import type { Tree } from '../model/tree.js';
import type { Store } from '../store/store.js';
import type { Traces } from '../store/traces.js';
import type { Scratch } from '../system/scratch.js';
import type { Settings } from '../system/settings.js';
import type { Stamp } from '../system/stamp.js';
import type { Answers, BundleDefinition, Definition, FormDefinition, Query } from './definition.js';
import type { EventBody, Summary } from './event.js';
import type { ActionOutcome, ActionRequest } from './execution.js';
import type { Host } from './host.js';
import type { Task, TaskSpec } from './task.js';
import type { Terminal } from './terminal.js';

/** What the tasks of one build share. */
export interface Build extends ReleasedBuildMembers {
  readonly host: Host;
  readonly settings: Settings;
  /** Aborts on an interrupt. */
  readonly signal: AbortSignal;
  readonly terminal: Terminal;
  /** Actions run even if they are cached, and their results are not kept. */
  readonly ignoresCache: boolean;
  readonly summary: Summary;
  readonly errors: Set<unknown>;
  /** The digests of blobs that were found missing or damaged, for which the build has started again. */
  readonly lost: Set<string>;
  readonly scratch: Scratch;
  store: Store;
  traces: Traces;
  readonly definitions: BuildDefinitions;

  readonly emit: (event: EventBody) => void;
  /** A number for an action or a download, unique within the build. */
  readonly nextId: () => number;
  /** A plugin's own state for this build, made on first use. Nothing in it may come of what one task read. */
  local<T>(key: unknown, create: () => T): T;
  /** Runs at the end of the build, whatever its outcome; the last one added runs first. */
  onClose(closer: () => void | Promise<void>): void;

  /** Returns the action's outputs, from the cache or by running it. */
  runAction(task: Task, request: ActionRequest): Promise<Tree>;
  /** As `runAction`, with all that came of the action. A failure is returned, and does not stop the build. */
  attemptAction(task: Task, request: ActionRequest): Promise<ActionOutcome>;

  /** As `task.unrepeatable()`, where no task is at hand. It holds for every task that is running. */
  unrepeatable(): void;
  /** As `task.warn()`, likewise. */
  warn(diagnostic: Diagnostic): void;
  warnOnce(key: string, diagnostic: Diagnostic): void;

  /** Records a failure. Functions that are running finish, but without `keepGoing` nothing new starts. */
  fail(error: unknown): void;
  checkInterrupted(): void;
  /** Throws if no new work should start. */
  checkCancelled(): void;
  interruptible<T>(items: AsyncIterable<T> | Iterable<T>): AsyncGenerator<T>;
}

/** What ids mean in one build. A task has shorter ways to most of it. */
export interface BuildDefinitions {
  find<K extends keyof Answers>(task: Task, query: Query<K>): Promise<Answers[K] | undefined>;
  define(
    task: Task,
    definitions: readonly (FormDefinition | BundleDefinition)[],
    place?: Place,
  ): Promise<void>;
  isDefinedByTask(kind: Query['kind'], id: string): boolean;
  /** Everything that the catalogs list, and that tasks have defined so far. */
  all(task: Task): Promise<Definition[]>;
  /** Throws the error for an id that nothing defines. */
  unknown(task: Task, kind: Query['kind'], id: string, place?: Place): Promise<never>;
}

export interface TaskScheduler {
  readonly tasks: Map<string, Task>;
  /** The tasks that succeeded, each after its dependencies. */
  readonly finished: Task[];
  /** Some task failed, even if its dependents made do without it. */
  failed: boolean;
  /** Always undefined. */
  readonly memo: undefined;
  need<T>(asker: Task | undefined, spec: TaskSpec, compute: (task: Task) => Promise<T>): Promise<T>;
  /** Settles once no task is running. */
  idle(): Promise<void>;
  /** Lets tasks start again after `build.backlogged`. */
  resume(): void;
}

/** These keep working, but new code has no need of them. */
export interface ReleasedBuildMembers {
  /** @deprecated The same as `ignoresCache`. */
  readonly fresh: boolean;
  /** @deprecated Setting it to false is `unrepeatable()`. */
  repeatable: boolean;
  /** @deprecated Ignored: a file that the build edits is read again, and an equal result stops the change. */
  readonly restamps: { task: string; path: string; before: Stamp; after: Stamp }[];
  /** @deprecated The engine's own, like those below. */
  readonly scheduler: TaskScheduler;
  /** @deprecated */
  readonly warned: Set<string>;
  /** @deprecated */
  readonly backlogged: boolean;
  /** @deprecated */
  open(): Promise<void>;
  /** @deprecated */
  close(): Promise<void>;
}
