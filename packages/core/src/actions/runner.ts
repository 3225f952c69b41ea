import { setImmediate } from 'node:timers/promises';
import { actionKey, describeAction } from './action-key.js';
import { type Action, isDeclined } from '../model/action.js';
import type { Build } from '../contract/build.js';
import { BuildError } from '../model/diagnostic.js';
import type { Explainer } from './explainer.js';
import type { History } from './history.js';
import { keepOutput, restoreOutput } from './kept-output.js';
import { settleAll } from '../system/limiter.js';
import { type Found, readBy, recordOf, type StepCache, whyUnusable } from './step-cache.js';
import type { StepExecutor } from './step-executor.js';
import { mustStayHere, noExecutor } from './step-failure.js';
import type { StepRecorder } from './step-recorder.js';
import type { Step } from './step.js';
import type { Task } from '../contract/task.js';
import { requireSubpath, sortTree, type Tree, treeFile } from '../model/tree.js';
import type { ActionOutcome, ActionRequest, Execution } from '../contract/execution.js';
import { overlaps, unpacked } from '../workspace/parcels.js';

/** What comes of a step that `lacks` an input. It is not counted, since another takes its place. */
function nothing({ task, incidental }: Step): ActionOutcome {
  if (!incidental) task.actions--;
  return { outputs: [], output: '', cached: false, milliseconds: 0 };
}

/** Takes an action from the cache, or has an executor run it and caches the result. */
export class Runner {
  private readonly running = new Map<string, Promise<unknown>>();

  constructor(
    private readonly build: Pick<Build, 'host' | 'settings' | 'ignoresCache' | 'summary' | 'emit' | 'nextId'>,
    private readonly cache: StepCache,
    private readonly executor: StepExecutor,
    private readonly recorder: StepRecorder,
    private readonly explainer: Explainer,
    private readonly history: History,
  ) {}

  /** A failure is thrown, and stops the build. */
  async run(task: Task, request: ActionRequest): Promise<Tree> {
    return (await this.offer(task, request, false)).outputs;
  }

  /** A failure is returned. It is never cached, and the build goes on. */
  attempt(task: Task, request: ActionRequest): Promise<ActionOutcome> {
    return this.offer(task, request, true);
  }

  private async offer(task: Task, given: ActionRequest, mayFail: boolean): Promise<ActionOutcome> {
    const { host, settings } = this.build;
    const request = { ...given, action: checkedAction(given) };
    if (request.action.parcels && !this.keepsParcels(request.action))
      request.action = await unpacked(task.build.store, request.action);
    if (!request.incidental) task.actions++;
    for (const declined: string[] = []; ;) {
      const execution = await host.hooks.execute.promise(request.action, task);
      if (!execution || declined.includes(execution.executor)) throw noExecutor(request, settings.platform);
      if (execution.remote && request.action.access) throw mustStayHere(request, execution.executor);
      try {
        const step = await this.stepFor(task, request, execution, mayFail);
        const outcome = await this.inTurn(step);
        if (outcome.output && !step.target?.test && !step.incidental) showWhenReused(step, outcome.output);
        return outcome;
      } catch (error) {
        if (!isDeclined(error)) throw error;
        declined.push(execution.executor);
      }
    }
  }

  /** On Windows a link becomes a copy of what it leads to, which may lie in a parcel. */
  private keepsParcels({ parcels = [], inputs, directories, pipes = [], workspace }: Action): boolean {
    const paths = [
      ...inputs.map(({ path }) => path),
      ...directories,
      ...pipes,
      ...(workspace?.directories ?? []),
    ];
    return (
      process.platform !== 'win32' &&
      this.build.host.hooks.execute.taps.every((tap) => 'parcels' in tap && tap.parcels) &&
      !overlaps(parcels, paths)
    );
  }

  private async stepFor(task: Task, request: ActionRequest, execution: Execution, mayFail: boolean) {
    let { action } = request;
    if (action.pipes?.length && !execution.pipes) {
      const files = await settleAll(
        action.pipes.map(async (path) => treeFile(path, await request.openPipe!(path))),
      );
      action = { ...action, inputs: sortTree([...action.inputs, ...files]), pipes: [] };
    }
    const context = { ...request.context, ...(!execution.remote && request.machine) };
    const description = describeAction(action, execution, context, request.secrets ?? []);
    const { label, target } = request;
    const names = { action: this.build.nextId(), task: task.key, label, ...(target && { target }) };
    return { ...request, action, task, execution, description, key: actionKey(description), mayFail, names };
  }

  // Two forms with the same action: the second finds the first one's trace. Not so with pipes,
  // whose content may be that very other form.
  private async inTurn(step: Step): Promise<ActionOutcome> {
    const { key } = step;
    while (!step.action.pipes?.length && this.running.has(key)) await this.running.get(key);
    const outcome = this.settle(step);
    const done = () => this.running.delete(key);
    this.running.set(key, outcome.then(done, done));
    return outcome;
  }

  private async settle(step: Step): Promise<ActionOutcome> {
    const { ignoresCache, settings } = this.build;
    let reason = step.uncached ?? (ignoresCache ? 'cached results are ignored in this build' : undefined);
    const cacheable = reason === undefined;
    if (step.rebuild) reason ??= 'it was asked to run again';
    const found = reason === undefined ? await this.cache.find(step) : undefined;
    if (found) {
      reason = await whyUnusable(step, found.trace);
      if (reason === undefined) return this.replay(step, found);
    }
    if (step.uncached || step.rebuild) step.task.unrepeatable();

    const reasons = settings.explain ? (reason ? [reason] : await this.explainer.explain(step)) : undefined;
    // Beforehand, since a failure stops the build and an interrupt leaves it unknown.
    if (step.rebuild && cacheable) await this.cache.withdraw(step);
    const run = await this.executor.run(step, reasons);
    if (run.outcome.failure) step.task.unrepeatable();
    else if (cacheable && run.outcome.exitCode === 0) {
      // The step that has been waiting for this one's job starts first.
      await setImmediate();
      await this.recorder.record(step, run);
    }
    return run.lacking ? nothing(step) : run.outcome;
  }

  private async replay(step: Step, { trace, tier }: Found): Promise<ActionOutcome> {
    const { output: kept = '', milliseconds = 0 } = recordOf(trace);
    const output = restoreOutput(step, kept);
    const remote = step.execution.remote ?? false;
    if (await step.lacks?.({ read: readBy(recordOf(trace)), output, failed: false, remote }))
      return nothing(step);
    if (!step.incidental) {
      this.build.summary.cached++;
      this.build.emit({ type: 'action-cached', ...step.names, key: step.key, tier, output });
    }
    this.history.record(step.label, trace.key);
    return { outputs: trace.tree, output, exitCode: 0, cached: true, milliseconds };
  }
}

/** A result that a later build takes from the graph never comes here, and yet its warnings are as true. */
function showWhenReused(step: Step, printed: string): void {
  const output = keepOutput(step, printed);
  // Only the runner can put a secret back.
  if (output.includes('\0')) return step.task.unrepeatable();
  step.task.emitWhenReused({
    type: 'action-cached',
    ...step.names,
    key: step.key,
    tier: 'an earlier build',
    output,
  });
}

/** The action with its paths in their one spelling, and with the directory that it starts in made for it. */
function checkedAction({ action, label, place }: ActionRequest): Action {
  if (action.timeout !== undefined && !(action.timeout > 0)) {
    throw new BuildError({
      message: `the timeout of ${label} is ${action.timeout}`,
      location: place?.(),
      hint: 'Give a number of seconds above 0.',
    });
  }
  if (action.directory === undefined && action.depfile === undefined) return action;
  const { directory = '.', ...checked } = action;
  if (action.depfile !== undefined) checked.depfile = requireSubpath(action.depfile, 'the depfile', place);
  const start = requireSubpath(directory, 'the working directory', place);
  if (start === '.') return checked;
  return { ...checked, directory: start, directories: [...new Set([...action.directories, start])] };
}
