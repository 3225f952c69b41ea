import { join, parse } from 'node:path';
import { BuildError, type CommandContext, settleAll, type Task, UsageError } from '@formwork/core';
import { mergeTrees, showLabel, type Target } from '@formwork/target-kit';
import { deliverTree } from '../building/delivery.js';
import { dependencyOf } from '../building/tasks.js';
import { openProject, tellResult, typedPath } from './opening.js';

export async function installCommand({ build, args, options }: CommandContext): Promise<void> {
  const { prefix: typed = '/usr/local' } = options as { prefix?: string };
  if (typed === '') throw new UsageError({ message: '--prefix is empty', hint: 'Give it a directory.' });
  const work = async (task: Task) => {
    const { project, configuration, selection, targets: all } = await openProject(task);
    const isWanted = ({ install }: Target) => install;
    const targets = args.length > 0 ? selection.opened(selection.many(args, isWanted)) : all.filter(isWanted);
    const unwanted = targets.find((target) => !target.install);
    if (unwanted || targets.length === 0) {
      throw new BuildError({
        message: unwanted
          ? `${showLabel(unwanted.label)} is not to be installed`
          : 'there is nothing to install',
        hint: 'Give a target `install = true`.',
      });
    }
    const trees = await settleAll(
      targets.map((target) => dependencyOf(task, project, target, configuration).installed()),
    );
    const tree = mergeTrees(trees, 'the installation');

    const prefix = typedPath(task, typed);
    const staging = task.variable('DESTDIR');
    const directory = staging
      ? join(typedPath(task, staging), prefix.slice(parse(prefix).root.length))
      : prefix;
    // It only adds: a program that is installed may still need a library's earlier version.
    await deliverTree(task, directory, `install ${project.name}`, tree, true);
    tellResult(task, project.name, tree, directory);
    const count = tree.filter(({ type }) => type !== 'directory').length;
    task.build.emit({
      type: 'log',
      level: 'info',
      message: `installed ${count} file${count === 1 ? '' : 's'} in ${directory}`,
    });
  };
  await build(work, { rebuild: options.rebuild === true });
}
