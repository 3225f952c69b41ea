import { join } from 'node:path';
import { type CommandContext, settleAll, type Task } from '@formwork/core';
import { outDirectory, showLabel, type Target, type TargetResult } from '@formwork/target-kit';
import { deliveryKind, inOut } from '../building/delivery.js';
import { dependencyOf } from '../building/tasks.js';
import { type OpenProject, openProject, tellResult } from './opening.js';

/** Builds a target into `out`, with all that it needs. */
export async function buildTarget(
  task: Task,
  { project, configuration }: OpenProject,
  target: Target,
): Promise<TargetResult> {
  await task.ask(deliveryKind, { label: target.label, configuration });
  const result = await dependencyOf(task, project, target, configuration).result();
  const destination = join(task.build.settings.projectDirectory, outDirectory(task, configuration));
  tellResult(task, showLabel(target.label), result.files, destination);
  return result;
}

export async function buildCommand({ build, args, options }: CommandContext): Promise<void> {
  const work = async (task: Task) => {
    const open = await openProject(task);
    const { selection } = open;
    // A group of tests is left out too.
    const isWanted = (target: Target) => !selection.opened([target]).some(selection.isTest);
    const targets = args.length > 0 ? selection.many(args, isWanted) : selection.nearby(isWanted);
    await inOut(task, open.configuration, () =>
      settleAll(targets.map((target) => buildTarget(task, open, target))),
    );
  };
  await build(work, { rebuild: options.rebuild === true });
}
