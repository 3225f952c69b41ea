// With `project { library = ... }`, each target is a dk object in the slots `Release.ABI` and `Debug.ABI`.
import {
  type Build,
  BuildError,
  type PrebuiltDefinition,
  type Query,
  type Task,
  type TaskKind,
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
import { hasBuildFile, type LoadedProject, soundProject } from '../project/project.js';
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

const byIds = new WeakMap<LoadedProject, Map<string, Target>>();

function targetsById(loaded: LoadedProject): Map<string, Target> {
  const { project, targets } = loaded;
  if (!byIds.has(loaded))
    byIds.set(loaded, new Map(targets.map((target) => [objectId(project, target), target])));
  return byIds.get(loaded)!;
}

function definitionOf({ settings }: Build, id: string, { lines, name }: Target): PrebuiltDefinition {
  const abis = [...new Set([settings.platform.abi, chosenConfiguration(settings).abi])];
  const configurations = abis.flatMap((abi) => modes.toReversed().map((mode) => ({ mode, abi })));
  const slots = configurations.map(({ mode, abi }) => slotOf(mode, abi));
  return {
    kind: 'prebuilt',
    id,
    slots,
    locate: () => placeIn(lines, { field: 'name', value: name })(),
    async get(task, slot) {
      const configuration = configurations[slots.indexOf(slot)]!;
      const loaded = await soundProject(task, configuration);
      const target = targetsById(loaded).get(id);
      if (target)
        return {
          kind: 'tree',
          tree: await contentOf(task, loaded.project, target, configuration),
          verbatim: true,
        };
      throw new BuildError({
        message: `${id} has nothing in the slot ${slot}`,
        location: placeIn(lines)(),
        hint: 'Its target is declared only for another `mode` or `target_abi`.',
      });
    },
  };
}

/** A task of its own, since every id that no values file defines is held against it. */
export const libraryKind: TaskKind<null, string | null> = {
  name: 'project-library',
  async run(task) {
    if (!hasBuildFile(task)) return null;
    const configuration = chosenConfiguration(task.build.settings);
    return (await task.ask(buildFileKind, { directory: '', configuration })).project?.library ?? null;
  },
};

/** For each mode, since a target may be declared for only one. */
async function declared(task: Task): Promise<Map<string, Target>[]> {
  const { abi } = chosenConfiguration(task.build.settings);
  const all: Map<string, Target>[] = [];
  for (const mode of modes) all.push(targetsById(await soundProject(task, { mode, abi })));
  return all;
}

export async function targetObjects(task: Task): Promise<PrebuiltDefinition[]> {
  if ((await task.ask(libraryKind, null)) === null) return [];
  const targets = new Map((await declared(task)).flatMap((each) => [...each]));
  return [...targets].map(([id, target]) => definitionOf(task.build, id, target));
}

export async function resolveObject(task: Task, { id }: Query): Promise<PrebuiltDefinition | undefined> {
  const library = await task.ask(libraryKind, null);
  if (library === null || !id.startsWith(`${library}.`)) return undefined;
  const target = (await declared(task)).find((each) => each.has(id))?.get(id);
  return target && definitionOf(task.build, id, target);
}
