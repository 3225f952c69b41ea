// With `project { library = ... }`, each target is a dk object in the slots `Release.ABI` and `Debug.ABI`.
import {
  BuildError,
  parseId,
  type PrebuiltDefinition,
  type Query,
  type Task,
  type Tree,
} from '@formwork/core';
import {
  type Configuration,
  kindsOf,
  modes,
  ownFiles,
  placeIn,
  type Project,
  runStep,
  scriptResults,
  type Target,
} from '@formwork/target-kit';
import { dependencyOf } from '../building/tasks.js';
import { slotOf } from '../kinds/object.js';
import { buildFileKind } from '../project/build-file.js';
import { chosenConfiguration } from '../project/configuration.js';
import { objectId } from '../project/object-id.js';
import { hasBuildFile, soundProject } from '../project/project.js';
import { testStep } from '../testing/test-run.js';

/** A kind that says how it is installed has that layout, which works by itself. A test is what it writes, once it passes. */
async function contentOf(
  task: Task,
  project: Project,
  target: Target,
  configuration: Configuration,
): Promise<Tree> {
  const built = dependencyOf(task, project, target, configuration);
  const kind = kindsOf(task).get(target.kind)!;
  if (kind.install && kind.role !== 'test') return built.installed();
  const result = await built.result();
  if (!result.test) return ownFiles(target, result);
  return scriptResults(result.test, await runStep(task, testStep(task, target, result.test)));
}

function definitionOf(
  id: string,
  { lines, name }: Target,
  configurations: Configuration[],
): PrebuiltDefinition {
  const slots = configurations.map(({ mode, abi }) => slotOf(mode, abi));
  return {
    kind: 'prebuilt',
    id,
    slots,
    locate: () => placeIn(lines, { field: 'name', value: name })(),
    async get(task, slot) {
      const configuration = configurations[slots.indexOf(slot)]!;
      const { project, targets } = await soundProject(task, configuration);
      const target = targets.find((each) => objectId(project, each) === id);
      if (target)
        return { kind: 'tree', tree: await contentOf(task, project, target, configuration), verbatim: true };
      throw new BuildError({
        message: `${id} has nothing in the slot ${slot}`,
        location: placeIn(lines)(),
        hint: 'Its target is declared only for another `mode` or `target_abi`.',
      });
    },
  };
}

/** Those of `library`, or of whichever the project has. */
export async function targetObjects(task: Task, library?: string): Promise<PrebuiltDefinition[]> {
  if (!hasBuildFile(task)) return [];
  const { settings } = task.build;
  const chosen = chosenConfiguration(settings);
  const own = (await task.ask(buildFileKind, { directory: '', configuration: chosen })).project?.library;
  if (own === undefined || own !== (library ?? own)) return [];

  const abis = [...new Set([settings.platform.abi, chosen.abi])];
  const configurations = abis.flatMap((abi) => modes.toReversed().map((mode) => ({ mode, abi })));
  const definitions = new Map<string, PrebuiltDefinition>();
  for (const mode of modes) {
    const { project, targets } = await soundProject(task, { mode, abi: chosen.abi });
    for (const target of targets) {
      const id = objectId(project, target);
      definitions.set(id, definitionOf(id, target, configurations));
    }
  }
  return [...definitions.values()];
}

export async function resolveObject(task: Task, { id }: Query): Promise<PrebuiltDefinition | undefined> {
  return (await targetObjects(task, parseId(id).library)).find((definition) => definition.id === id);
}
