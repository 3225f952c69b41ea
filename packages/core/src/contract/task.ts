import type { Build } from '../engine/build.js';
import type { Answers, BundleDefinition, FormDefinition, Query } from './definition.js';
import type { Diagnostic, Place } from '../model/diagnostic.js';
import type { Json } from '../model/digest.js';
import { Observer } from '../graph/observer.js';
import { stampOf, statIfAny } from '../system/stamp.js';

export interface TaskSpec {
  /** Work under one key runs once in a build. The key must say all that the work is given. */
  key: string;
  /** How a user would name it. */
  label?: string | undefined;
  /** Where it was asked for. */
  place?: Place | undefined;
  /**
   * The result is JSON and the work has no other effect, so a later build may take the result
   * as long as nothing that this task or any below it observed has changed.
   */
  persist?: boolean;
}

/** Where a task was asked for, for its errors. No result depends on it. */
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
  /** For a result that is not JSON: all that tells it from another. The result itself lasts for one build. */
  fingerprint?(result: Result): unknown;
}

/** One node of the build. It asks for its dependencies as it finds them. */
export class Task extends Observer {
  readonly key: string;
  readonly label: string | undefined;
  readonly persist: boolean;
  /** How many tasks were asked for before this one. Actions that wait for a place start in this order. */
  readonly rank: number;

  /** For a task that does not `persist`: something to keep for `lastNote` in the next build. */
  note: Json | undefined;

  // The scheduler's own records.
  dependencies: Set<Task> | undefined;
  waiters: Task[] | undefined = [];
  promise!: Promise<unknown>;
  result: unknown;
  reused = false;
  actions = 0;
  /** Depends on something that lasts for this build only, so no later one may take its result. */
  transient = false;

  constructor(
    readonly build: Build,
    spec: TaskSpec,
  ) {
    super(build.settings.environment);
    this.key = spec.key;
    this.rank = build.scheduler.tasks.size;
    this.label = spec.label;
    this.persist = spec.persist ?? false;
  }

  /** An earlier build ran this task to its end on this very file. Ask after reading it. */
  unchanged(path: string): boolean {
    const { memo } = this.build.scheduler;
    const position = memo?.clean(this.key);
    return position !== undefined && memo!.saw(position, path, stampOf(statIfAny(path)));
  }

  /** The `note` that an earlier build left, if nothing that this task observed then has changed. */
  lastNote(): Json | undefined {
    const { memo } = this.build.scheduler;
    const position = memo?.clean(this.key);
    const kept = position === undefined ? undefined : memo!.result(position);
    return kept?.length ? (JSON.parse(kept.toString()) as Json) : undefined;
  }

  need<T>(spec: TaskSpec, compute: (task: Task) => Promise<T>): Promise<T> {
    return this.build.scheduler.need(this, spec, compute);
  }

  /** The result of `kind` for this input. */
  ask<Input, Result>(kind: TaskKind<Input, Result>, input: Input, places: Places = {}): Promise<Result> {
    const key = `${kind.name} ${JSON.stringify(input)}`;
    const spec = { key, label: kind.label?.(input), place: places.place, persist: !kind.fingerprint };
    return this.need(spec, (task) => kind.run(task, input, places));
  }

  /** This task did something, such as printing, that must happen again in the next build. */
  unrepeatable(): void {
    this.build.unrepeatable();
  }

  /** The warning is given in every build that needs this task. */
  warn(diagnostic: Diagnostic): void {
    this.build.warn(diagnostic);
  }

  /** Asks the resolve hook. */
  find<K extends keyof Answers>(query: Query<K>): Promise<Answers[K] | undefined> {
    return this.build.definitions.find(this, query);
  }

  /** As `find`, but an unknown id is an error that suggests the nearest. */
  async resolve<K extends keyof Answers>(kind: K, id: string, place?: Place): Promise<Answers[K]> {
    return (await this.find({ kind, id })) ?? this.build.definitions.unknown(this, kind, id, place);
  }

  /** Defines forms and bundles for the rest of this build. */
  define(definitions: readonly (FormDefinition | BundleDefinition)[]): Promise<void> {
    return this.build.definitions.define(this, definitions);
  }
}
