// A large directory among a field's strings is worked out by a task of its own, whose result is one digest.
import {
  overlaps,
  type Parcel,
  parcelOf,
  parentPath,
  settleAll,
  subtree,
  type Task,
  type Tree,
} from '@formwork/core';
import { posix } from 'node:path';
import { joinPath } from '../contract/paths.js';
import type { Configuration, Target, TargetResult, Tools } from '../contract/target.js';
import { isLabel, parseLabel } from '../declaring/label.js';
import { Inputs, isOnPath } from './inputs.js';
import type { TargetSet } from './target-set.js';

/** With fewer, the parcel would cost more than it saves. */
const fewestEntries = 500;

/** `path` is what it adds to `PATH` as a tool. */
type Whole = { parcel: Parcel; path: string[] } | null;

export const parcelAspect = 'parcel';

async function wholeOf(
  task: Task,
  directory: string,
  tree: Tree,
  searched: (file: string) => boolean,
): Promise<Whole> {
  const below = tree.length >= fewestEntries && directory !== '' ? subtree(tree, directory) : [];
  if (below.length === 0 || below.length < tree.length) return null;
  const path = [...new Set(tree.flatMap((entry) => (searched(entry.path) ? parentPath(entry.path) : [])))];
  return { parcel: await parcelOf(task.build.store, directory, below), path };
}

/** The aspect that every target has. */
export function wholeResult(task: Task, target: Target, result: TargetResult): Promise<Whole> | null {
  if (result.root === undefined || result.runtime?.length) return null;
  return wholeOf(task, result.root, result.files, (file) => isOnPath(file, result, target.directory));
}

export async function parcelledField(
  task: Task,
  targetSet: TargetSet,
  target: Target,
  configuration: Configuration,
  field: string,
): Promise<Tools> {
  const areTools = targetSet.kind(target.kind).fields[field]!.type === 'tools';
  const having = (strings: string[], reader = task) =>
    new Inputs(
      reader,
      targetSet,
      { ...target, fields: { ...target.fields, [field]: strings } },
      configuration,
    );
  const plain = async (inputs: Inputs): Promise<Tools> =>
    areTools ? inputs.tools(field) : { tree: await inputs.tree(await inputs.files(field)), path: [] };

  const whole = async (written: string): Promise<Whole> => {
    if (isLabel(written)) {
      const named = parseLabel(written, target.directory).part ? [] : await having([written]).targets(field);
      if (named.length !== 1) return null;
      return (await targetSet.evaluate(
        named[0]!.label,
        having([]).configurationFor(field),
        parcelAspect,
      )) as Whole;
    }
    const directory = /^([\w./@+-]+)\/\*\*$/.exec(written)?.[1];
    if (directory === undefined) return null;
    const key = `parcel ${JSON.stringify([target.directory, written, targetSet.skips ?? true])}`;
    return task.need({ key, persist: true }, async (own) => {
      const inputs = having([written], own);
      const matches = inputs.sources(field);
      if (matches.length < fewestEntries) return null;
      const top = joinPath(...posix.join(target.directory, directory).split('/'));
      return wholeOf(own, top, await inputs.tree(matches), () => true);
    });
  };

  const strings = target.fields[field] as string[];
  const all = having(strings);
  if (all.excludes.length > 0) return plain(all);
  // First, so that a slip in a pattern is told before anything is built.
  const ofSources = await settleAll(strings.map(async (each) => (isLabel(each) ? null : whole(each))));
  having(strings.filter((_, at) => !ofSources[at])).sources(field);
  const wholes = await settleAll(
    strings.map(async (each, at) => (isLabel(each) ? whole(each) : ofSources[at])),
  );
  const parcels = wholes.flatMap((each) => each?.parcel ?? []);
  if (parcels.length === 0) return plain(all);

  const { tree } = await plain(having(strings.filter((_, at) => !wholes[at])));
  if (
    overlaps(
      parcels,
      tree.map(({ path }) => path),
    )
  )
    return plain(all);
  const searched = (areTools ? strings : []).map(
    async (each, at) => wholes[at]?.path ?? (await plain(having([each]))).path,
  );
  return { tree, parcels, path: [...new Set((await settleAll(searched)).flat())] };
}
