import { type ActionDescription, actionKey, describeAction } from './action-key.js';
import { type Action, type ActionResult, type Execution, isDeclined, showCommand } from '../model/action.js';
import type { Build } from '../engine/build.js';
import { BuildError, isBuildError, isCancelled, type Place } from '../model/diagnostic.js';
import type { JsonObject } from '../model/digest.js';
import { explainChange } from './explanation.js';
import { History } from './history.js';
import { blame } from '../engine/host.js';
import { Limiter, settleAll } from '../system/limiter.js';
import { sameStamp, stampOf, statIfAny } from '../system/stamp.js';
import { isLostBlob } from '../store/store.js';
import type { Task } from '../contract/task.js';
import type { Trace } from '../model/trace.js';
import { type BlobRef, sortTree, type Tree, treeFile } from '../model/tree.js';

export interface ActionRequest {
  action: Action;
  /** Names the action to users, and should stay the same when the action changes. */
  label: string;
  /** More that belongs in the key. */
  context?: JsonObject;
  /** Variables whose values must not be written down. */
  secrets?: readonly string[];
  /** Why the action runs every time, if it does. */
  uncached?: string | undefined;
  /** Throws if the outputs are wrong, and then they are not cached. */
  accept?(outputs: Tree): void;
  openPipe?(path: string): Promise<BlobRef>;
  /** Where an input came from, for explanations. */
  source?(path: string): string | undefined;
  place?: Place | undefined;
  /** Shown with a failure. */
  hint?(): string;
}

type ActionData = { description: ActionDescription; pipes?: [path: string, sha256: string][] };

interface Job extends ActionRequest {
  execution: Execution;
  description: ActionDescription;
  key: string;
  rank: number;
  names: { action: number; task: string; label: string };
}

/** Takes an action from the cache, or has an executor run it and caches the result. */
export class Runner {
  readonly history: History;
  private readonly places: Limiter;
  private readonly running = new Map<string, Promise<unknown>>();

  private queued = 0;

  constructor(private readonly build: Build) {
    this.history = new History(build.settings);
    this.places = new Limiter(build.settings.jobs);
  }

  /** Enough actions wait for a place to keep every place busy for a while. */
  get backlogged(): boolean {
    return this.queued > 256 + 4 * this.build.settings.jobs;
  }

  async run(task: Task, request: ActionRequest): Promise<Tree> {
    const { build } = this;
    task.actions++;
    for (const declined: string[] = []; ;) {
      const execution = await build.host.hooks.execute.promise(request.action, task);
      if (!execution || declined.includes(execution.executor)) refuse(request, build);
      try {
        return await this.accept(task, request, execution);
      } catch (error) {
        if (!isDeclined(error)) throw error;
        declined.push(execution.executor);
      }
    }
  }

  private async accept(task: Task, request: ActionRequest, execution: Execution): Promise<Tree> {
    const { build } = this;
    let { action } = request;
    if (action.pipes?.length && !execution.pipes) {
      const files = await settleAll(
        action.pipes.map(async (path) => treeFile(path, await request.openPipe!(path))),
      );
      action = { ...action, inputs: sortTree([...action.inputs, ...files]), pipes: [] };
    }
    const description = describeAction(action, execution, request.context ?? {}, request.secrets ?? []);
    const key = actionKey(description);
    const names = { action: build.nextId(), task: task.key, label: request.label };

    // Two forms with the same action: the second finds the first one's trace. Not so with pipes,
    // whose content may be that very other form.
    while (!action.pipes?.length && this.running.has(key)) await this.running.get(key);
    const outputs = this.settle({ ...request, action, execution, description, key, names, rank: task.rank });
    const done = () => this.running.delete(key);
    this.running.set(key, outputs.then(done, done));
    return outputs;
  }

  private async settle(job: Job): Promise<Tree> {
    const { build } = this;
    const { key, label } = job;
    let reason = job.uncached ?? (build.fresh ? 'cached results are ignored in this build' : undefined);
    const cached = reason === undefined;
    const found = cached ? await build.traces.locate(key, { shared: true }) : undefined;
    if (found) {
      reason = await objection(job, found.trace);
      if (reason === undefined) {
        build.summary.cached++;
        build.emit({ type: 'action-cached', ...job.names, key, tier: found.tier });
        this.history.record(label, key);
        return found.trace.tree;
      }
    }
    if (job.uncached) build.unrepeatable();

    const reasons = build.settings.explain ? (reason ? [reason] : await this.explain(job)) : undefined;
    const pipes: NonNullable<ActionData['pipes']> = [];
    const outputs = await this.execute(job, reasons, pipes);
    const replaced = job.execution.programs?.find(
      (each) => each && !sameStamp(each.stamp, stampOf(statIfAny(each.path))),
    );
    if (replaced) {
      build.warnOnce(`program ${replaced.path}`, {
        message: `${replaced.path} changed during the build, so what it made is not cached`,
        hint: 'Build again.',
      });
    } else if (cached) {
      const data: ActionData = { description: job.description, pipes };
      await build.traces.write({ key, tree: outputs, data }, { shared: true });
      this.history.record(label, key);
    }
    return outputs;
  }

  private async explain(job: Job): Promise<string[]> {
    const last = this.history.lastKey(job.label);
    if (last === undefined) return ['it has not been built in this project before'];
    if (last === job.key) return ['its stored result is gone or damaged'];
    const before = ((await this.build.traces.read(last))?.data as ActionData | undefined)?.description;
    if (!before) return ['it changed, and the record of its last run has been collected'];
    return explainChange(before, job.description, (path) => job.source?.(path));
  }

  private async execute(job: Job, reasons: string[] | undefined, pipes: [string, string][]): Promise<Tree> {
    const { build, places } = this;
    const { action, execution, names } = job;
    const holdsPlace = !execution.remote;
    build.emit({ type: 'action-queued', ...names });
    if (holdsPlace) {
      this.queued++;
      await places.acquire(job.rank);
      this.queued--;
      if (!this.backlogged) build.scheduler.resume();
    }

    // A function that waits for a pipe lends its place to the work that fills the pipe.
    let waiting = 0;
    const openPipe = async (path: string) => {
      if (holdsPlace && waiting++ === 0) places.release();
      try {
        const blob = await job.openPipe!(path);
        pipes.push([path, blob.sha256]);
        return blob;
      } finally {
        if (holdsPlace && --waiting === 0) await places.acquire();
      }
    };

    let result: ActionResult | undefined;
    try {
      build.checkCancelled();
      const commands = action.commands.map(showCommand);
      build.emit({
        type: 'action-start',
        ...names,
        key: job.key,
        executor: execution.executor,
        commands,
        reasons,
      });
      const { signal, fresh } = build;
      result = await execution
        .run(action, {
          build,
          label: job.label,
          signal,
          fresh: fresh || job.uncached !== undefined,
          openPipe,
        })
        .catch((error: unknown) => {
          throw isDeclined(error) ? error : blame(error, execution.executor, `while running ${job.label}`);
        });
      // A function may trap the interrupt and exit with 0, half done.
      build.checkInterrupted();
      if (result.failure) throw failure(job, result);
      job.accept?.(result.outputs);
      build.summary[result.cached ? 'cached' : 'ran']++;
      const { output, outputs } = result;
      build.emit({ type: 'action-end', ...names, status: result.cached ? 'cached' : 'ok', output, outputs });
      return outputs;
    } catch (error) {
      const cancelled = isCancelled(error) || isDeclined(error) || isLostBlob(error) || build.signal.aborted;
      if (!cancelled) build.summary.failed++;
      const output = result && !result.failure && !cancelled ? result.output : '';
      build.emit({ type: 'action-end', ...names, status: cancelled ? 'cancelled' : 'failed', output });
      if (isDeclined(error)) throw error;
      const placed = withPlace(error, job);
      // At once, so that the next function in the queue does not start.
      build.fail(placed);
      throw placed;
    } finally {
      if (holdsPlace) places.release();
    }
  }
}

/** Why a trace with the right key will not do, if it will not. */
async function objection(job: Job, trace: Trace): Promise<string | undefined> {
  for (const [path, sha256] of (trace.data as ActionData).pipes ?? []) {
    if ((await job.openPipe!(path)).sha256 !== sha256) return `the content of pipe ${path} changed`;
  }
  try {
    job.accept?.(trace.tree);
    return undefined;
  } catch {
    return 'its declared outputs changed';
  }
}

function refuse({ action, label, place }: ActionRequest, build: Build): never {
  const needs = Object.entries(action.platform).map(([name, value]) => `${name}=${value}`);
  const { osFamily, isa } = build.settings.platform;
  throw new BuildError({
    message: `no executor can run ${label}${needs.length > 0 ? `, which needs ${needs.join(', ')}` : ''}`,
    location: place?.(),
    hint:
      needs.length > 0
        ? `This machine is OSFamily=${osFamily}, ISA=${isa}. Build it on one that fits, or use --remote-executor.`
        : 'Switch on a plugin for the execute hook, such as exec-local.',
  });
}

function failure(job: Job, { failure, output }: ActionResult): BuildError {
  const { command, exitCode, signal, hint } = failure!;
  return new BuildError({
    message: `${job.label} failed: its function ${signal ? `was killed by ${signal}` : `exited with code ${exitCode}`}`,
    location: job.place?.(),
    details: [`command: ${showCommand(job.action.commands[command] ?? [])}`],
    output,
    hint: [hint, job.hint?.()].filter(Boolean).join('\n') || undefined,
  });
}

function withPlace(error: unknown, job: Job): unknown {
  if (!isBuildError(error)) return error;
  for (const diagnostic of error.diagnostics) diagnostic.location ??= job.place?.();
  return error;
}
