// What the commands on targets start with.
import { resolve } from 'node:path';
import { type Task, type Tree } from '@formwork/core';
import type { Configuration } from '@formwork/target-kit';
import { chosenConfiguration } from '../project/configuration.js';
import { requireDeclared } from '../project/options.js';
import { type LoadedProject, soundProject } from '../project/project.js';
import { Selection } from '../project/selection.js';

export interface OpenProject extends LoadedProject {
  configuration: Configuration;
  selection: Selection;
}

export async function openProject(task: Task): Promise<OpenProject> {
  const configuration = chosenConfiguration(task.build.settings);
  const loaded = await soundProject(task, configuration);
  requireDeclared(task.build.settings, loaded.options);
  return { ...loaded, configuration, selection: new Selection(task, loaded) };
}

/** A path on the command line starts where the user is. */
export function typedPath({ build: { settings } }: Task, path: string): string {
  return resolve(settings.workingDirectory ?? settings.projectDirectory, path);
}

export function tellResult(task: Task, id: string, tree: Tree, destination: string): void {
  task.build.emit({ type: 'result', id, destination, value: { kind: 'tree', tree, verbatim: true } });
}
