import {
  BuildError,
  entryContent,
  findNesting,
  type Place,
  type Task,
  tidyTree,
  type Tree,
  type TreeEntry,
} from '@formwork/core';
import type { Configuration } from './target.js';

/** Joins relative paths, of which an empty one is the top. */
export const joinPath = (...parts: string[]) => parts.filter((part) => part !== '' && part !== '.').join('/');

export const isWithin = (path: string, directory: string) =>
  directory === '' || path === directory || path.startsWith(`${directory}/`);

/** `out/MODE`, or `out/ABI-MODE` for another machine. */
export function outDirectory(task: Task, { mode, abi }: Configuration): string {
  return abi === task.build.settings.platform.abi ? `out/${mode}` : `out/${abi}-${mode}`;
}

/** The configuration of the tools that a build runs. */
export function toolConfiguration(task: Task, { mode }: Configuration): Configuration {
  return { mode, abi: task.build.settings.platform.abi };
}

/** The tree, moved into a directory. */
export function treeUnder(directory: string, tree: Tree): Tree {
  return directory === '' ? tree : tree.map((entry) => ({ ...entry, path: `${directory}/${entry.path}` }));
}

/** One tree of several. Equal entries are one; two that differ at a path are an error that speaks of `what`. */
export function mergeTrees(trees: readonly Tree[], what: string, place?: Place): Tree {
  const refuse = (path: string): never => {
    throw new BuildError({
      message: `${what} would have two different things at ${path}`,
      location: place?.(),
      hint: 'Rename one of them, or leave it out.',
    });
  };
  const entries = new Map<string, TreeEntry>();
  for (const entry of trees.flat()) {
    const other = entries.get(entry.path);
    if (other && entryContent(other) !== entryContent(entry)) refuse(entry.path);
    entries.set(entry.path, entry);
  }
  const merged = tidyTree([...entries.values()]);
  const nesting = findNesting(merged);
  return nesting ? refuse(nesting[1].path) : merged;
}
