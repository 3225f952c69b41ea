// What -f and -d make of a value, with -e and -x. The specification makes some files executable by their
// names; a verbatim value says itself which are, so it is spared that.
import { posix } from 'node:path';
import {
  isExecutableName,
  filesOf,
  type Task,
  type Tree,
  type TreeFile,
  treeFile,
  type Value,
} from '@formwork/core';
import { asBlob, type TreeValue } from './archives.js';
import { narrow, notZip, open, type Selection, stripLevels } from './narrowing.js';

export type { Selection };

async function matcher(globs: readonly string[]): Promise<(name: string) => boolean> {
  const patterns = globs.map((glob) => glob.replace(/^\.\//, '')).filter(Boolean);
  if (patterns.length === 0) return () => false;
  const { default: picomatch } = await import('picomatch');
  const matches = picomatch(patterns, { dot: true, nonegate: true, noextglob: true, posix: true });
  return (name) => matches(name);
}

const treeLike = ({ verbatim }: Value, tree: Tree): TreeValue =>
  verbatim ? { kind: 'tree', tree, verbatim } : { kind: 'tree', tree };

const withExecutables = (tree: Tree, isExecutable: (path: string) => boolean): Tree =>
  tree.map((entry) =>
    entry.type === 'file' && isExecutable(entry.path) ? treeFile(entry.path, entry, true) : entry,
  );

/** Makes executable the files whose names say so, once they are in `directory`. */
export const withNameRules = (tree: Tree, directory: string): Tree =>
  withExecutables(tree, (path) => isExecutableName(`${directory}/${path}`));

/** The value after -m and -n. */
export async function selectValue(task: Task, whole: Value, wanted: Selection): Promise<Value> {
  const [value, selection] = await narrow(task, whole, wanted);
  if (selection.strip === 0) return value;
  const opened = await open(task, value, selection);
  return stripLevels(opened ?? notZip(selection.what, '-n', selection.place), selection);
}

/** What `-d directory` holds, with paths relative to it. */
export async function selectForDirectory(
  task: Task,
  whole: Value,
  wanted: Selection,
  directory: string,
): Promise<TreeValue> {
  const [value, selection] = await narrow(task, whole, wanted);
  const { plainName, what, place } = selection;
  const opened =
    value.kind === 'tree'
      ? value
      : ((await open(task, value, selection)) ??
        treeLike(value, [treeFile(plainName ?? notZip(what, '-d', place), value.blob, value.executable)]));
  const [executable, excluded] = [await matcher(selection.executables), await matcher(selection.excludes)];
  const kept = (await stripLevels(opened, selection)).tree.filter(({ path }) => !excluded(path));
  return treeLike(
    opened,
    withExecutables(opened.verbatim ? kept : withNameRules(kept, directory), executable),
  );
}

/** What `-f path` writes: one file at `path`, or none if -x leaves it out. */
export async function selectForFile(
  task: Task,
  whole: Value,
  selection: Selection,
  path: string,
): Promise<TreeValue> {
  const { member, strip, executables, excludes } = selection;
  const name = posix.basename(path);
  if (excludes.length > 0 && (await matcher(excludes))(name)) return { kind: 'tree', tree: [] };
  const value = member === undefined && strip === 0 ? whole : await selectValue(task, whole, selection);
  const executable =
    (value.verbatim ? value.kind === 'blob' && value.executable : isExecutableName(path)) ||
    (executables.length > 0 && (await matcher(executables))(name));
  const blob = value.kind === 'blob' ? value.blob : await asBlob(task, value);
  return treeLike(value, [treeFile(path, blob, executable)]);
}

/** The tree of `selectForDirectory`. */
export async function selectTree(...args: Parameters<typeof selectForDirectory>): Promise<Tree> {
  return (await selectForDirectory(...args)).tree;
}

/** The file of `selectForFile`. */
export async function selectFile(...args: Parameters<typeof selectForFile>): Promise<TreeFile | undefined> {
  return filesOf((await selectForFile(...args)).tree)[0];
}
