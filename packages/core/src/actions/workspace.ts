// What executors on this machine share: trees onto the disk, and outputs back into the store.
import { randomBytes } from 'node:crypto';
import {
  lstatSync,
  mkdirSync,
  readdirSync,
  realpathSync,
  rmSync,
  statfsSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { sep } from 'node:path';
import type { Action } from '../model/action.js';
import { temporaryName } from '../system/atomic.js';
import { BuildError } from '../model/diagnostic.js';
import { statIfAny } from '../system/stamp.js';
import type { Store } from '../store/store.js';
import { sortTree, type Tree, type TreeEntry, type TreeFile, treeFile } from '../model/tree.js';

/** Calls `visit` for each item, a few at a time, and leaves none running when it throws. */
export async function forEachLimited<T>(
  items: readonly T[],
  visit: (item: T) => Promise<void>,
): Promise<void> {
  if (items.length === 1) return visit(items[0]!);
  let next = 0;
  const errors: unknown[] = [];
  const work = async () => {
    try {
      while (next < items.length && errors.length === 0) await visit(items[next++]!);
    } catch (error) {
      errors.push(error);
    }
  };
  await Promise.all(Array.from({ length: Math.min(16, items.length) }, work));
  if (errors.length > 0) throw errors[0];
}

const parentOf = (path: string) => path.slice(0, Math.max(0, path.lastIndexOf('/')));

/** Writes a tree, and these directories, into the empty directory `root`. The files are copies, free to be changed. */
export async function placeTree(
  store: Store,
  tree: Tree,
  root: string,
  directories: Iterable<string> = [],
): Promise<void> {
  const made = new Set(['', '.']);
  const makeDirectory = (path: string) => {
    if (made.has(path)) return;
    makeDirectory(parentOf(path));
    mkdirSync(`${root}/${path}`, { recursive: true });
    made.add(path);
  };
  for (const path of directories) makeDirectory(path);
  await forEachLimited(tree, async (entry: TreeEntry) => {
    if (entry.type === 'directory') return makeDirectory(entry.path);
    makeDirectory(parentOf(entry.path));
    if (entry.type === 'link') symlinkSync(entry.target, `${root}/${entry.path}`);
    else await store.copyTo(entry, `${root}/${entry.path}`, entry.executable);
  });
}

/** Lays out an action's directories and inputs in the empty directory `root`. */
export function prepareAction(store: Store, action: Action, root: string): Promise<void> {
  return placeTree(store, action.inputs, root, action.directories);
}

/** Throws the system's own error if the disk is full: a function may have lost a write, and still exited with 0. */
function requireSpace(root: string): void {
  const { bavail, bsize, ffree } = statfsSync(root);
  if (bavail * bsize >= 1 << 20 && ffree > 0) return;
  // Some file systems report no figures, so only a write can tell.
  const probe = temporaryName(`${root}/probe`);
  try {
    writeFileSync(probe, randomBytes(64 << 10));
  } finally {
    rmSync(probe, { force: true });
  }
}

/** Stores the outputs of an action that ran in `root`. See `collectOutputs` for `resolveLink`. */
export function collectAction(
  store: Store,
  action: Action,
  root: string,
  resolveLink?: (path: string) => string,
): Promise<Tree> {
  return collectOutputs(store, root, action.outputs, resolveLink);
}

/**
 * Stores the files at or under each of `outputs`. A link is read through if it stays under `root`,
 * which must be a real path; `resolveLink` can stand in for `realpath` where the function saw another root.
 */
export async function collectOutputs(
  store: Store,
  root: string,
  outputs: readonly string[],
  resolveLink: (path: string) => string = realpathSync.native,
): Promise<Tree> {
  requireSpace(root);
  const found: { path: string; real: string; size: number }[] = [];
  const refuse = (path: string, problem: string): never => {
    throw new BuildError({
      message: `the output ${path} ${problem}`,
      hint: 'An object holds regular files. Copy the content into the slot.',
    });
  };
  const follow = (path: string, link: string) => {
    let real: string;
    try {
      real = resolveLink(link);
    } catch {
      return refuse(path, 'is a link to nothing');
    }
    return `${real}${sep}`.startsWith(root + sep)
      ? real
      : refuse(path, "is a link that leads outside the function's directory");
  };
  const visit = (path: string, at: string, above: readonly string[]) => {
    let real = at;
    let stats = lstatSync(real, { throwIfNoEntry: false });
    if (stats?.isSymbolicLink())
      stats = statIfAny((real = follow(path, real))) ?? refuse(path, 'is a link to nothing');
    // A name that is not UTF-8 is listed, but cannot be found by the text that it was decoded to.
    if (!stats && above.length > 0)
      refuse(path, 'has a name that is not UTF-8, or was removed as it was read');
    if (!stats) return;
    if (stats.isFile()) found.push({ path, real, size: stats.size });
    else if (!stats.isDirectory()) refuse(path, 'is neither a file nor a directory');
    else if (above.includes(real)) refuse(path, 'is a link to a directory that holds it');
    else for (const name of readdirSync(real)) visit(`${path}/${name}`, real + sep + name, [...above, real]);
  };
  for (const path of outputs) {
    // The function may have put a link in place of a directory above the output.
    let at = root;
    for (const name of path.split('/')) {
      if (at !== root && lstatSync(at, { throwIfNoEntry: false })?.isSymbolicLink()) at = follow(path, at);
      at += sep + name;
    }
    visit(path, at, []);
  }
  const files: TreeFile[] = [];
  await forEachLimited(found, async ({ path, real, size }) => {
    files.push(treeFile(path, await store.putFile(real, size)));
  });
  return sortTree(files);
}
