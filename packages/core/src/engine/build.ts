import { setMaxListeners } from 'node:events';
import type { Terminal } from '../contract/command.js';
import { Definitions } from '../definitions/definitions.js';
import { Cancelled, type Diagnostic, isCancelled } from '../model/diagnostic.js';
import type { EventBody, Summary } from '../contract/event.js';
import type { Host } from './host.js';
import type { Memo } from '../graph/memo.js';
import type { Restamp } from '../graph/receipt-writer.js';
import { Jobs } from '../actions/jobs.js';
import type { Runner } from '../actions/runner.js';
import type { ActionOutcome, ActionRequest } from '../actions/step.js';
import { createRunner } from '../actions/wiring.js';
import { Scheduler } from '../graph/scheduler.js';
import { Scratch } from '../system/scratch.js';
import type { Settings } from '../system/settings.js';
import { SharedTier } from '../store/shared-tier.js';
import { isLostBlob, Store } from '../store/store.js';
import type { Task } from '../contract/task.js';
import { Traces } from '../store/traces.js';
import type { Tree } from '../model/tree.js';

/** What outlasts a restart after a lost blob. */
export interface BuildState {
  host: Host;
  signal: AbortSignal;
  terminal: Terminal;
  fresh: boolean;
  summary: Summary;
  /** The digests of blobs that were found missing or damaged. */
  lost: Set<string>;
  warned: Set<string>;
  emit(event: EventBody): void;
  nextId(): number;
}

/** One evaluation of the task graph, with the stores and scratch space that it uses. */
export class Build {
  readonly host: Host;
  readonly settings: Settings;
  /** Aborts on an interrupt. */
  readonly signal: AbortSignal;
  readonly terminal: Terminal;
  /** Actions run even if they are cached, and their results are not kept. */
  readonly fresh: boolean;
  readonly summary: Summary;
  readonly lost: Set<string>;
  readonly warned: Set<string>;
  readonly emit: (event: EventBody) => void;
  /** A number for an action or a download, unique within the build. */
  readonly nextId: () => number;

  readonly scratch: Scratch;
  readonly scheduler: Scheduler;
  readonly definitions: Definitions;
  readonly errors = new Set<unknown>();
  readonly restamps: Restamp[] = [];
  repeatable = true;
  store!: Store;
  traces!: Traces;

  private readonly jobs: Jobs;
  private runner!: Runner;
  private readonly locals = new Map<unknown, unknown>();
  private readonly closers: (() => void | Promise<void>)[] = [];
  private stopping = false;

  constructor(state: BuildState, memo: Memo | undefined) {
    this.host = state.host;
    this.settings = state.host.settings;
    this.signal = state.signal;
    this.terminal = state.terminal;
    this.fresh = state.fresh;
    this.summary = state.summary;
    this.lost = state.lost;
    this.warned = state.warned;
    this.emit = state.emit;
    this.nextId = state.nextId;
    this.scratch = new Scratch(this.settings.directories.cache);
    this.scheduler = new Scheduler(this, memo);
    this.definitions = new Definitions(this.host);
    this.jobs = new Jobs(this.settings.jobs, () => this.scheduler.resume());
    setMaxListeners(0, this.signal);
  }

  async open(): Promise<void> {
    this.onClose(() => this.scratch.remove());
    const tiers = await this.host.hooks.store.promise([], this);
    const local = tiers.filter((tier) => !tier.shared);
    const shared = tiers
      .filter((tier) => tier.shared && !this.settings.offline)
      .map((tier) => new SharedTier(this, tier));
    for (const tier of [...local, ...shared]) this.onClose(() => tier.close?.());
    this.store = new Store(this, local, shared);
    this.traces = new Traces(this, local, shared);
    this.runner = createRunner(this, this.jobs);
  }

  async close(): Promise<void> {
    for (let closer = this.closers.pop(); closer; closer = this.closers.pop()) {
      try {
        await closer();
      } catch (error) {
        this.fail(error);
      }
    }
  }

  /** Runs at the end of the build, whatever its outcome; the last one added runs first. */
  onClose(closer: () => void | Promise<void>): void {
    this.closers.push(closer);
  }

  /** A plugin's own state for this build, made on first use. */
  local<T>(key: unknown, create: () => T): T {
    if (!this.locals.has(key)) this.locals.set(key, create());
    return this.locals.get(key) as T;
  }

  get backlogged(): boolean {
    return this.jobs.backlogged;
  }

  /** Returns the action's outputs, from the cache or by running it. */
  runAction(task: Task, request: ActionRequest): Promise<Tree> {
    return this.runner.run(task, request);
  }

  /** As `runAction`, with all that came of the action. A failure is returned, and does not stop the build. */
  attemptAction(task: Task, request: ActionRequest): Promise<ActionOutcome> {
    return this.runner.attempt(task, request);
  }

  /** The build did something, such as printing, that would be missed if the next one were skipped. */
  unrepeatable(): void {
    this.repeatable = false;
  }

  warn(diagnostic: Diagnostic): void {
    this.unrepeatable();
    this.emit({ type: 'warning', diagnostic });
  }

  warnOnce(key: string, diagnostic: Diagnostic): void {
    if (!this.warned.has(key)) this.warn(diagnostic);
    this.warned.add(key);
  }

  /** Records a failure. Functions that are running finish, but without `keepGoing` nothing new starts. */
  fail(error: unknown): void {
    if (isCancelled(error)) return;
    this.errors.add(error);
    if (!this.settings.keepGoing || isLostBlob(error)) this.stopping = true;
  }

  checkInterrupted(): void {
    if (this.signal.aborted) throw new Cancelled('interrupted');
  }

  /** Throws if no new work should start. */
  checkCancelled(): void {
    this.checkInterrupted();
    if (this.stopping) throw new Cancelled('another task failed');
  }

  async *interruptible<T>(items: AsyncIterable<T> | Iterable<T>): AsyncGenerator<T> {
    for await (const item of items) {
      this.checkInterrupted();
      yield item;
    }
  }
}
