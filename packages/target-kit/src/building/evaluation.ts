// Hands a target to its kind, and holds the kind to what it has promised.
import {
  blame,
  BuildError,
  diagnosticsOf,
  type Diagnostic,
  isBuildError,
  type Json,
  type Task,
  tidyTree,
} from '@formwork/core';
import type { TargetContext, TargetKind } from '../contract/kind.js';
import { isWithin, joinPath, treeUnder } from '../contract/paths.js';
import type { Configuration, Target, TargetResult } from '../contract/target.js';
import { showLabel } from '../declaring/label.js';
import { placeIn } from '../declaring/places.js';
import { scriptResults, scriptStep } from '../steps/script.js';
import { runStep } from '../steps/step.js';
import { Inputs } from './inputs.js';
import { defaultInstallation } from './installation.js';
import { parcelAspect, parcelledField, wholeResult } from './parcelling.js';
import type { TargetSet } from './target-set.js';

/** The paths under `out/MODE` that are a target's. */
export function resultPaths(kind: TargetKind, target: Target, configuration: Configuration): string[] {
  const names = kind.results?.(target, configuration) ?? (kind.role === 'group' ? [] : [target.name]);
  return names.map((name) => joinPath(target.directory, name));
}

function contextOf(
  task: Task,
  targetSet: TargetSet,
  target: Target,
  configuration: Configuration,
): TargetContext {
  const inputs = new Inputs(task, targetSet, target, configuration);
  const root = joinPath(target.directory, target.name);
  return {
    ...target,
    task,
    configuration,
    project: targetSet.project,
    path: (name) => joinPath(target.directory, name),
    place: (spot) => placeIn(target.lines, spot),
    files: (field) => inputs.files(field),
    sources: (field) => inputs.sources(field),
    tree: (matches) => inputs.tree(matches),
    directories: (field) => inputs.directories(field),
    targets: (field) => inputs.targets(field),
    dependency: (label) => inputs.dependency(label),
    tools: (field) => inputs.tools(field),
    parcelled: (field) => parcelledField(task, targetSet, target, configuration, field),
    async run(verb, script) {
      const place = (value: string) => placeIn(target.lines, { field: 'outputs', value });
      return scriptResults(script, await runStep(task, scriptStep(task, verb, target.label, script, place)));
    },
    directoryResult: (tree) => ({
      files: tree.length > 0 ? treeUnder(root, tree) : [{ type: 'directory', path: root }],
      root,
    }),
  };
}

function checked(
  kind: TargetKind,
  target: Target,
  configuration: Configuration,
  result: TargetResult,
): TargetResult {
  const refuse = (problem: string): never => {
    throw new BuildError({
      message: `the kind ${kind.name} built ${showLabel(target.label)} wrongly: ${problem}`,
      hint: 'This is a fault in the plugin that provides the kind.',
    });
  };
  if (!Array.isArray(result?.files)) refuse('its result has no `files`');
  const own = resultPaths(kind, target, configuration);
  const stray = result.files.find(({ path }) => !own.some((each) => isWithin(path, each)));
  if (stray) refuse(`${stray.path} is not among its \`results\``);
  if (kind.role === 'test' && !result.test && !result.tests?.length) refuse('its result has no `test`');
  return { ...result, files: tidyTree(result.files) };
}

/** Works out `build`, `install`, `parcel` or one of the kind's own aspects. */
export async function evaluateTarget(
  task: Task,
  targetSet: TargetSet,
  target: Target,
  configuration: Configuration,
  aspect: string,
): Promise<Json> {
  const kind = targetSet.kind(target.kind);
  const context = contextOf(task, targetSet, target, configuration);
  try {
    if (aspect === 'build')
      return checked(kind, target, configuration, await kind.build(context)) as unknown as Json;
    const result = () =>
      targetSet.evaluate(target.label, configuration, 'build') as Promise<unknown> as Promise<TargetResult>;
    if (aspect === parcelAspect) return (await wholeResult(task, target, await result())) as unknown as Json;
    if (aspect !== 'install') return await kind.aspects![aspect]!(context);
    if (kind.install) return tidyTree(await kind.install(context)) as unknown as Json;
    return defaultInstallation(target, await result(), targetSet.project) as unknown as Json;
  } catch (error) {
    throw blame(error, kind.name, `while building ${showLabel(target.label)}`);
  }
}

/** The patterns and directories of a target that name nothing in the project. It builds nothing. */
export function checkPatterns(
  task: Task,
  targetSet: TargetSet,
  target: Target,
  configuration: Configuration,
): Diagnostic[] {
  const attempt = (work: () => unknown) => {
    try {
      work();
      return [];
    } catch (error) {
      if (!isBuildError(error)) throw error;
      return diagnosticsOf(error);
    }
  };
  return Object.entries(targetSet.kind(target.kind).fields).flatMap(([field, { type }]) => {
    const inputs = () => new Inputs(task, targetSet, target, configuration);
    if (type === 'directories') return attempt(() => inputs().sourceDirectories(field));
    return type === 'files' || type === 'tools' ? attempt(() => inputs().sources(field)) : [];
  });
}
