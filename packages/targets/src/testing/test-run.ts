// One run of one test.
import { join } from 'node:path';
import {
  type ActionOutcome,
  diagnosticsOf,
  isBuildError,
  isLostBlob,
  sortTree,
  type Task,
  treeFile,
} from '@formwork/core';
import {
  type Configuration,
  isWithin,
  joinPath,
  outDirectory,
  placeIn,
  type Project,
  type Script,
  scriptResults,
  scriptStep,
  showLabel,
  type StepRequest,
  type Target,
  treeUnder,
} from '@formwork/target-kit';
import { deliverTree, deliveryKind } from '../building/delivery.js';
import { dependencyOf } from '../building/tasks.js';
import { testResults } from '../project/project.js';
import type { TestOutcome } from './junit.js';

const defaultTimeout = 300;

export function testStep(task: Task, { label, lines }: Target, script: Script): StepRequest {
  const { timeout = defaultTimeout } = script;
  const step = scriptStep(task, 'test', label, { ...script, timeout }, (value) =>
    placeIn(lines, { field: 'outputs', value }),
  );
  // A pass says nothing of how the test would do in less time.
  return { ...step, action: { ...step.action, outputsOnFailure: true }, context: { timeout } };
}

function problemOf({ failure, exitCode }: ActionOutcome, timeout: number | undefined): string {
  if (failure!.timedOut) return `timed out after ${timeout} s`;
  if (failure!.signal) return `killed by ${failure!.signal}`;
  return exitCode ? `exit code ${exitCode}` : failure!.diagnostics.map(({ message }) => message).join('; ');
}

/** Builds the test, runs it unless it has passed before, and delivers its log and `$OUT` whatever came of it. */
export async function runTest(
  task: Task,
  project: Project,
  target: Target,
  configuration: Configuration,
): Promise<TestOutcome> {
  const { build } = task;
  const { label } = target;
  const deliver = (files: Parameters<typeof deliverTree>[3]) =>
    deliverTree(task, outDirectory(task, configuration), `test ${label}`, files);
  let script: Script;
  try {
    await task.ask(deliveryKind, { label, configuration });
    script = (await dependencyOf(task, project, target, configuration).result()).test!;
  } catch (error) {
    if (!isBuildError(error) || isLostBlob(error)) throw error;
    // The results of an earlier run would pass for this one's.
    await deliver([]);
    const [first] = diagnosticsOf(error);
    return {
      label: showLabel(label),
      status: 'not-built',
      cached: false,
      milliseconds: 0,
      output: first?.output ?? '',
      problem: first?.message,
    };
  }

  const step = testStep(task, target, script);
  const outcome = await build.attemptAction(task, { ...step, target: { ...step.target, test: true } });
  const { failure, cached, milliseconds, output } = outcome;
  const files = scriptResults(script, outcome.outputs);
  let log = 'test.log';
  while (files.some(({ path }) => isWithin(path, log))) log = `_${log}`;
  const directory = joinPath(testResults, target.directory, target.name);
  await deliver(
    treeUnder(directory, sortTree([...files, treeFile(log, await build.store.putBytes(output))])),
  );
  return {
    label: showLabel(label),
    status: failure ? (failure.timedOut ? 'timed-out' : 'failed') : 'passed',
    cached,
    milliseconds,
    output,
    ...(failure && { problem: problemOf(outcome, step.action.timeout) }),
    log: join(build.settings.projectDirectory, outDirectory(task, configuration), directory, log),
  };
}
