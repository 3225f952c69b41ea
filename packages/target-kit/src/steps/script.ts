// A script as an action. The copy of the project is a directory of its own, so that it holds only the inputs.
import {
  type Action,
  ACTION_ROOT,
  baseDirectories,
  BuildError,
  didYouMean,
  entryAt,
  functionEnvironment,
  listSome,
  parentPath,
  type Parcel,
  type Place,
  requireSubpath,
  sortTree,
  subtree,
  type Task,
  type Tree,
} from '@formwork/core';
import { joinPath, mergeTrees, treeUnder } from '../contract/paths.js';
import type { Script } from '../contract/target.js';
import { showLabel } from '../declaring/label.js';
import { type StepRequest, stepTarget } from './step.js';

const [project, tools, kept] = ['project', 'tools', 'kept'];

/** Stands for the absolute path of `$OUT` in a script's words and variables. */
export const scriptOut = `${ACTION_ROOT}/out`;
/** Likewise, for the top of the copy of the project. */
export const scriptProject = `${ACTION_ROOT}/${project}`;
/** Likewise, for the top of `script.tools`. */
export const scriptTools = `${ACTION_ROOT}/${tools}`;
/** Likewise, for where the `directories` of `script.workspace` lie. */
export const scriptKept = `${ACTION_ROOT}/${kept}`;

const outOf = (script: Script) => (script.out === undefined ? 'out' : joinPath(project, script.out));

function scriptAction(task: Task, script: Script): Action {
  const { depfile, network, timeout, workspace, access, toolchain } = script;
  const keptDirectories = workspace?.directories.map((path) => joinPath(kept, path)) ?? [];
  const [start, out] = [joinPath(project, script.directory), outOf(script)];
  const bind = (text: string) => text.replaceAll(scriptOut, () => `${ACTION_ROOT}/${out}`);
  const settings = Object.entries({ OUT: scriptOut, ...script.environment });
  const searched = (script.tools?.path ?? []).map((each) => joinPath(scriptTools, each)).reverse();
  const environment = functionEnvironment(task, task.build.settings.platform, [
    ...settings.map(([name, text]) => ({ operation: '+' as const, name, text: bind(text) })),
    ...searched.map((text) => ({ operation: '<' as const, name: 'PATH', text })),
  ]);
  const isInOut = depfile?.startsWith(scriptOut);
  const listed =
    depfile &&
    requireSubpath(isInOut ? out + depfile.slice(scriptOut.length) : `${start}/${depfile}`, 'the depfile');
  const inPlace = (script.outputs ?? []).map((path) => joinPath(start, path));
  const under = (top: string, parcels: readonly Parcel[] = []) =>
    parcels.map((parcel) => ({ ...parcel, path: joinPath(top, parcel.path) }));
  const parcels = [...under(project, script.parcels), ...under(tools, script.tools?.parcels)];
  const beside = listed && !isInOut ? [listed] : [];
  return {
    commands: script.commands.map((command) => command.map(bind)),
    environment,
    inputs: sortTree([...treeUnder(project, script.inputs), ...treeUnder(tools, script.tools?.tree ?? [])]),
    ...(parcels.length > 0 && { parcels }),
    directories: [...baseDirectories, out, ...beside.map(parentPath), ...keptDirectories],
    outputs: [...new Set([out, ...inPlace, ...beside])],
    platform: {},
    verbatim: true,
    directory: start,
    ...(listed && { depfile: listed }),
    ...(network && { network }),
    ...(timeout !== undefined && { timeout }),
    ...(workspace && { workspace: { name: workspace.name, directories: keptDirectories } }),
    ...(access && { access }),
    ...(toolchain && { toolchain }),
  };
}

function take(tree: Tree, directory: string, path: string): Tree {
  const entry = entryAt(tree, `${directory}/${path}`);
  return entry ? [{ ...entry, path }] : treeUnder(path, subtree(tree, `${directory}/${path}`));
}

/** What a script made, from its action's outputs: all in `$OUT`, and those of its `outputs` that it wrote in place. */
export function scriptResults(script: Script, collected: Tree): Tree {
  const { outputs = [], directory } = script;
  const out = outOf(script);
  const inPlace = outputs.filter((path) => take(collected, out, path).length === 0);
  const taken = inPlace.map((path) => take(collected, joinPath(project, directory), path));
  return mergeTrees([subtree(collected, out), ...taken], 'the result');
}

/** The step `VERB NAME` that runs a script for a target. `place` says where one of its `outputs` is written. */
export function scriptStep(
  task: Task,
  verb: string,
  label: string,
  script: Script,
  place?: (output: string) => Place,
): StepRequest {
  const accept = (collected: Tree) => {
    const made = scriptResults(script, collected);
    const paths = made.map(({ path }) => path);
    const missing = script.outputs?.find((path) => !entryAt(made, path) && subtree(made, path).length === 0);
    if (missing === undefined) return;
    throw new BuildError({
      message: `${showLabel(label)} did not write ${missing}`,
      location: place?.(missing)(),
      hint:
        didYouMean(missing, paths) ??
        (paths.length > 0 ? `It wrote ${listSome(paths)}.` : 'Write it under "$OUT".'),
    });
  };
  return {
    action: scriptAction(task, script),
    label: `${verb} ${showLabel(label)}`,
    target: stepTarget(label, script.directory),
    secrets: task.build.settings.passEnv,
    ...(script.machine && { machine: script.machine }),
    accept,
    showInput: (path) => path.slice(path.indexOf('/') + 1),
  };
}
