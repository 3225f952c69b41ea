// How a build starts from the project's graph, and adds to it as it ends.
import { rmSync } from 'node:fs';
import type { BuildOptions, Incremental } from '../contract/engine.js';
import type { Hooks, Host } from '../contract/host.js';
import {
  commandKey,
  findRoot,
  graphFile,
  lookUpCommand,
  markUsed,
  noteLastRun,
  startMark,
  useMark,
} from '../graph/command-record.js';
import { digestOf } from '../graph/input.js';
import { Survey } from '../graph/survey.js';
import { errorCode } from '../model/diagnostic.js';
import { userDirectories } from '../system/directories.js';
import { Memory } from '../tasks/memory.js';
import { Recorder } from '../tasks/recorder.js';
import { TaskNode } from '../tasks/task-node.js';
import type { Attempt } from './attempt.js';

/** Undefined if the build is to leave the graph alone. */
export function incrementalOf(host: Host, options: BuildOptions): Incremental | undefined {
  const { incremental, receipt, premises, ignoreCache = options.fresh } = options;
  if (options.rebuild) discardGraph(host);
  if (options.rebuild || ignoreCache || host.settings.invalidations.length > 0) return undefined;
  return (
    incremental ??
    (receipt?.record && { record: receipt.record, setup: receipt.key, program: () => premises })
  );
}

/** The names of the plugins, and of each hook's taps in order. */
function outlineOf({ plugins, hooks }: Host): string[][] {
  const taps = (Object.values(hooks) as Hooks['resolve'][]).map((hook) => hook.taps.map(({ name }) => name));
  return [plugins.map(({ name, repeatable }) => `${name} ${repeatable}`), ...taps];
}

/** The records of other command lines would otherwise bring back the results that are about to be replaced. */
function discardGraph({ settings }: Host): void {
  rmSync(graphFile(settings.projectDirectory, settings.environment), { force: true });
}

const spent = new WeakSet<Survey>();

/** Without `reuse`, the build runs every task, and still records them. */
export function recall(host: Host, { record, setup }: Incremental, reuse: boolean): Memory {
  // These make no difference to a task that succeeds. Variables are observed one by one.
  const { environment } = host.settings;
  const indifferent = { jobs: 0, autofix: 0, keepGoing: 0, explain: 0, environment: 0, workingDirectory: 0 };
  const settings = { ...host.settings, ...indifferent };
  const digest = digestOf(JSON.stringify([setup, settings, userDirectories(environment), outlineOf(host)]));
  // Another build may have written the file anew since the command was looked up.
  while (!record.survey.graph.hold()) {
    record.survey.graph.close();
    record.survey = lookUpCommand(record.survey.graph, record.key, environment).survey;
  }
  // What a survey has seen is good for one build.
  const { graph, last } = record.survey;
  const survey = spent.has(record.survey) ? new Survey(graph, environment, last) : record.survey;
  spent.add(survey);
  if (graph.size > 0) markUsed(startMark(graph.file));
  return new Memory(survey, digest.slice(0, 12), reuse);
}

/**
 * Records the tasks that succeeded, so that after a failure too the next build goes on from there. `results`
 * are given only if the whole build succeeded.
 */
export function remember(
  attempt: Attempt,
  { record, program }: Incremental,
  results: readonly object[] | undefined,
): void {
  const { scheduler, services, host } = attempt;
  const { root, checker } = scheduler;
  // Only a task that runs offers its result to a shared cache, so one that missed its chance must run again.
  if (!root || services.get('sharedTiers').some(({ missedUploads }) => missedUploads)) return;
  // A plugin's `apply` may have read anything, so it has to start before anything is believed.
  const anyUntracked = host.plugins.some(({ repeatable }) => !repeatable);
  if (scheduler.unrepeatableDeeds > 0 || anyUntracked) root.unrepeatable();

  const recorder = new Recorder(
    attempt.memory!,
    services.get('meanings'),
    checker!.checks,
    services.get('borrowing').observed(program?.()?.observed, anyUntracked),
  );
  for (const each of scheduler.done) {
    if (!(each instanceof TaskNode)) recorder.addCheck(each);
    else if (each !== root) recorder.addTask(each);
  }
  const { graph, survey } = attempt.memory!;
  const key = commandKey(record.key);
  if (results) recorder.addCommand(root, key, results);
  try {
    const saved = recorder.save() && results ? findRoot(graph, key) : undefined;
    if (saved === undefined) markUsed(useMark(graph, key));
    else noteLastRun(survey, key, saved);
  } catch (error) {
    // On a full or read-only disk the graph stays as it was, and all that it says is still true.
    if (errorCode(error) === undefined) throw error;
  }
}
