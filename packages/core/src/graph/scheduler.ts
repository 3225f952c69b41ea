import type { Build } from '../engine/build.js';
import { BuildError } from '../model/diagnostic.js';
import type { Memo } from './memo.js';
import { Task, type TaskSpec } from '../contract/task.js';

/** Tasks started between two turns of the event loop, in which functions that have ended are noticed. */
const batch = 32;

/** Runs each key once, suspends a task while it waits for others, and refuses cycles. */
export class Scheduler {
  readonly tasks = new Map<string, Task>();
  /** The tasks that succeeded, each after its dependencies. */
  readonly finished: Task[] = [];
  /** Some task failed, even if its dependents made do without it. */
  failed = false;
  private unsettled = 0;
  private onIdle: (() => void) | undefined;
  // New tasks go on top of the stack, so the graph is walked depth first and functions start early.
  private readonly stack: (() => void)[] = [];
  private fresh: (() => void)[] = [];
  private draining = false;

  constructor(
    private readonly build: Build,
    readonly memo: Memo | undefined,
  ) {}

  need<T>(parent: Task | undefined, spec: TaskSpec, compute: (task: Task) => Promise<T>): Promise<T> {
    let task = this.tasks.get(spec.key);
    if (!task) task = this.create(spec, compute);
    else if (parent && task.waiters && !parent.dependencies?.has(task)) {
      const cycle = pathUp(parent, task);
      if (cycle) return Promise.reject(cycleError(cycle, spec));
    }
    if (parent && !parent.dependencies?.has(task)) {
      (parent.dependencies ??= new Set()).add(task);
      task.waiters?.push(parent);
    }
    return task.promise as Promise<T>;
  }

  /** Settles once no task is running. */
  idle(): Promise<void> {
    return this.unsettled === 0 ? Promise.resolve() : new Promise((resolve) => (this.onIdle = resolve));
  }

  private create(spec: TaskSpec, compute: (task: Task) => Promise<unknown>): Task {
    const task = new Task(this.build, spec);
    this.tasks.set(spec.key, task);
    const clean = spec.persist ? this.memo?.clean(spec.key) : undefined;
    const kept = clean === undefined ? undefined : this.memo!.result(clean);
    if (kept?.length) {
      task.reused = true;
      task.waiters = undefined;
      task.promise = Promise.resolve(JSON.parse(kept.toString()));
      this.finished.push(task);
    } else {
      task.promise = this.run(task, compute);
      // A failure is recorded by the build, whether or not a dependent is still listening.
      task.promise.catch(() => {});
    }
    return task;
  }

  private async run(task: Task, compute: (task: Task) => Promise<unknown>): Promise<unknown> {
    this.unsettled++;
    try {
      await new Promise<void>((start) => this.enqueue(start));
      this.build.checkCancelled();
      task.result = await compute(task);
      for (const dependency of task.dependencies ?? []) if (dependency.waiters) this.failed = true;
      this.finished.push(task);
      return task.result;
    } catch (error) {
      this.failed = true;
      this.build.fail(error);
      throw error;
    } finally {
      task.waiters = undefined;
      if (--this.unsettled === 0) this.onIdle?.();
    }
  }

  private enqueue(start: () => void): void {
    this.fresh.push(start);
    this.resume();
  }

  /** Lets tasks start again after `build.backlogged`. */
  resume(): void {
    if (this.draining || this.stack.length + this.fresh.length === 0) return;
    this.draining = true;
    setImmediate(() => this.drain());
  }

  private drain(): void {
    // Evaluating far ahead of the functions would only fill the memory with actions that wait.
    if (this.build.backlogged) return void (this.draining = false);
    for (const start of this.fresh.reverse()) this.stack.push(start);
    this.fresh = [];
    for (let started = 0; started < batch; started++) this.stack.pop()?.();
    this.draining = this.stack.length > 0;
    if (this.draining) setImmediate(() => this.drain());
  }
}

/** The chain of waiting tasks from `top` down to `bottom`, if there is one. */
function pathUp(bottom: Task, top: Task): Task[] | undefined {
  if (bottom !== top && !top.dependencies) return undefined;
  const cameFrom = new Map<Task, Task | undefined>([[bottom, undefined]]);
  for (const task of cameFrom.keys()) {
    if (task === top) {
      const path: Task[] = [];
      for (let step: Task | undefined = top; step; step = cameFrom.get(step)) path.push(step);
      return path;
    }
    for (const waiter of task.waiters ?? []) if (!cameFrom.has(waiter)) cameFrom.set(waiter, task);
  }
  return undefined;
}

function cycleError(path: readonly Task[], spec: TaskSpec): BuildError {
  const labels = path.flatMap(({ label }) => label ?? []);
  const names = labels.length > 0 ? labels : path.map(({ key }) => key);
  const steps = [...names, names[0]!].map((name, step) => (step === 0 ? name : `needs ${name}`));
  if (steps.length > 100) steps.splice(20, steps.length - 40, `... ${steps.length - 40} more`);
  return new BuildError({
    message: `${names[0]} depends on itself`,
    location: spec.place?.(),
    details: steps,
    hint: 'Remove one of these dependencies.',
  });
}
