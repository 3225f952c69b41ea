// Every tool runs at the top of a copy of the project, so the paths that it prints and records work from the real one.
import { posix } from 'node:path';
import {
  type Action,
  baseDirectories,
  entryAt,
  functionEnvironment,
  subtree,
  type Task,
  type Tree,
} from '@formwork/core';
import { treeUnder } from '@formwork/target-kit';

const top = 'project';

/** Paths are from the top of the project. */
export interface ToolRun {
  commands: string[][];
  /** Sorted. */
  inputs?: Tree;
  directories?: string[];
  outputs: string[];
  /** The commands write `depfile`. */
  reports?: boolean;
  environment?: Record<string, string>;
}

/** Outside the copy, where it cannot be taken for a result. */
export const depfile = '../read.d';
/** A directory outside the copy, for results whose path does not matter. */
export const aside = '../made';
/**
 * Compilers record `$PWD` if it leads to their directory. This spelling is the same in every step, and in a
 * program built with `--coverage` it means the directory that the program is run in.
 */
export const anyDirectory = '/proc/self/cwd';

export function toolAction(task: Task, run: ToolRun): Action {
  const inCopy = (path: string) => posix.join(top, path);
  const base = functionEnvironment(task, task.build.settings.platform);
  return {
    commands: run.commands,
    environment: { ...base, PWD: anyDirectory, ...run.environment },
    inputs: treeUnder(top, run.inputs ?? []),
    directories: [...baseDirectories, ...(run.directories ?? []).map(inCopy)],
    outputs: [...run.outputs.map(inCopy), ...(run.reports ? ['read.d'] : [])],
    platform: {},
    verbatim: true,
    directory: top,
    ...(run.reports && { depfile: 'read.d' }),
  };
}

/** An action's outputs, with paths from the top of the project. */
export const madeBy = (outputs: Tree) => [
  ...treeUnder(aside, subtree(outputs, posix.join(top, aside))),
  ...subtree(outputs, top),
];

export const showInput = (path: string) => path.slice(top.length + 1);

/** Runs a script that asks a tool about itself, and returns what it printed on standard output. */
export async function askTool(
  task: Task,
  label: string,
  script: string,
  words: readonly string[],
  { machine = {}, ...run }: Omit<ToolRun, 'commands' | 'outputs'> & { machine?: Record<string, string> } = {},
): Promise<string> {
  const { build } = task;
  const commands = [['sh', '-c', `{\n${script}\n} >.answer`, 'sh', ...words]];
  const action = toolAction(task, { ...run, commands, outputs: ['.answer'] });
  const secrets = build.settings.passEnv;
  const outputs = await build.runAction(task, { action, label, machine, secrets, incidental: true });
  const answer = entryAt(madeBy(outputs), '.answer');
  return answer?.type === 'file' ? (await build.store.bytes(answer)).toString() : '';
}
