// Keeps `out/MODE` as the targets say. Each target owns its files there, so one never removes another's.
import { join } from 'node:path';
import { settleAll, type Task, type TaskKind, tokens, type Tree, treeFile } from '@formwork/core';
import {
  type Configuration,
  kindsOf,
  outDirectory,
  referencesOf,
  targetTokens,
  toolConfiguration,
} from '@formwork/target-kit';
import { soundProject } from '../project/project.js';
import { declarationKind, dependencyOf, type TargetRequest } from './tasks.js';

const ownerPrefix = 'formwork.lua ';

export function deliverTree(
  task: Task,
  directory: string,
  owner: string,
  tree: Tree,
  addOnly = false,
): Promise<void> {
  const value = { kind: 'tree', tree, verbatim: true } as const;
  return task.build.host
    .get(tokens.valueShell)
    .deliver(task, value, { directory, owner: ownerPrefix + owner, addOnly });
}

/** Builds a target and all that it names, and delivers each as soon as it is built. */
export const deliveryKind: TaskKind<TargetRequest, null> = {
  name: 'target-delivery',
  async run(task, { label, configuration }) {
    const { target, project } = await task.ask(declarationKind, { label, configuration });
    const others = referencesOf(kindsOf(task).get(target.kind)!, target).map((each) =>
      task.ask(deliveryKind, {
        label: each.label,
        configuration: each.tool ? toolConfiguration(task, configuration) : configuration,
      }),
    );
    const own = dependencyOf(task, project, target, configuration)
      .result()
      .then(({ files }) => deliverTree(task, outDirectory(task, configuration), `target ${label}`, files));
    await settleAll<unknown>([...others, own]);
    return null;
  },
};

/** Those whose files belong in `out/MODE`. A task of its own, so that most edits of formwork.lua stop here. */
const ownersKind: TaskKind<Configuration, string[]> = {
  name: 'target-owners',
  async run(task, configuration) {
    const { targets } = await soundProject(task, configuration);
    const tests = targets.filter(({ kind }) => kindsOf(task).get(kind)!.role === 'test');
    return [
      ...targets.map(({ label }) => `target ${label}`),
      ...tests.map(({ label }) => `test ${label}`),
      ...task.build.host.all(targetTokens.projectFile).map(({ name }) => `file ${name}`),
    ].sort();
  },
};

/** Removes the results of targets that are gone. */
const sweepKind: TaskKind<Configuration, null> = {
  name: 'target-sweep',
  async run(task, configuration) {
    const owners = new Set((await task.ask(ownersKind, configuration)).map((owner) => ownerPrefix + owner));
    const out = join(task.build.settings.projectDirectory, outDirectory(task, configuration));
    await task.build.host
      .get(tokens.valueShell)
      .withdraw?.(task, out, (owner) => owners.has(owner) || !owner.startsWith(ownerPrefix));
    return null;
  },
};

const ignoreAll = '*\n';

/** A file of the user's own in its place is left as it is. */
const selfIgnoringKind: TaskKind<null, null> = {
  name: 'target-gitignore',
  async run(task) {
    const path = join(task.build.settings.projectDirectory, 'out/.gitignore');
    if (task.lstat(path)) return null;
    task.forget(path);
    await deliverTree(task, 'out', 'gitignore', [
      treeFile('.gitignore', await task.build.store.putBytes(ignoreAll)),
    ]);
    return null;
  },
};

const projectFileKind: TaskKind<{ name: string; configuration: Configuration }, null> = {
  name: 'project-file',
  async run(task, { name, configuration }) {
    const { project, targets } = await soundProject(task, configuration);
    const file = task.build.host.all(targetTokens.projectFile).findLast((each) => each.name === name)!;
    const all = targets.map((target) => dependencyOf(task, project, target, configuration));
    const content = await file.content(task, all, configuration);
    const tree = content === undefined ? [] : [treeFile(name, await task.build.store.putBytes(content))];
    await deliverTree(task, outDirectory(task, configuration), `file ${name}`, tree);
    return null;
  },
};

export const deliveryKinds = [deliveryKind, ownersKind, sweepKind, selfIgnoringKind, projectFileKind];

/** Makes `out` ready, and writes the project's own files there beside `work`, which delivers targets. */
export async function inOut<T>(task: Task, configuration: Configuration, work: () => Promise<T>): Promise<T> {
  await task.ask(sweepKind, configuration);
  await task.ask(selfIgnoringKind, null);
  const files = task.build.host
    .all(targetTokens.projectFile)
    .map(({ name }) => task.ask(projectFileKind, { name, configuration }));
  return (await settleAll<unknown>([...files, work()])).at(-1) as T;
}
