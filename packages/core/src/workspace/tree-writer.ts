// Puts trees on this machine's disk, the same whoever does it and whenever.
import { chmodSync, lutimesSync, mkdirSync, symlinkSync, utimesSync } from 'node:fs';
import type { Action } from '../model/action.js';
import { BuildError } from '../model/diagnostic.js';
import { exactSubpath, filesOf, parentPath, type Tree } from '../model/tree.js';
import type { Store } from '../store/store.js';
import { forEachLimited } from '../system/for-each.js';
import { copyLinks } from '../model/link-copies.js';
import { checkWindowsTree } from '../model/windows-names.js';
import { unpacked } from './parcels.js';

/**
 * The time of every input, in seconds: the start of 2000, which a zip can hold too. With equal times `make`
 * regenerates nothing, and an archive of the same inputs has the same bytes.
 */
export const inputTime = 946_684_800;

function refuse(problem: string): never {
  throw new BuildError({
    message: `a tree cannot be written, because ${problem}`,
    hint: 'Check the archive, rule or cache that it came from.',
  });
}

/** Every directory that is needed, each after its parent. Refuses a tree that could write outside its root. */
export function directoriesOf(tree: Tree, more: Iterable<string>): string[] {
  const leaves = new Map<string, string>();
  const needed = new Set(['']);
  const check = (path: string) => {
    if (exactSubpath(path) !== path) refuse(`\`${path}\` is not a plain relative path`);
  };
  const need = (path: string, by: string) => {
    if (needed.has(path)) return;
    if (leaves.has(path)) refuse(`${by} needs a directory at ${path}, which is a ${leaves.get(path)}`);
    need(parentPath(path), by);
    needed.add(path);
  };
  for (const { type, path } of tree) {
    check(path);
    if (leaves.has(path)) refuse(`it has two entries at ${path}`);
    if (type !== 'directory') leaves.set(path, type);
  }
  for (const { type, path } of tree) need(type === 'directory' ? path : parentPath(path), path);
  for (const written of more) {
    const path = exactSubpath(written) ?? refuse(`\`${written}\` is not a plain relative path`);
    if (path !== '.') need(path, path);
  }
  return [...needed];
}

/** Refuses what `writeTree` would, for an executor that has the tree written elsewhere. */
export function checkTree(tree: Tree, directories: Iterable<string> = []): void {
  directoriesOf(tree, directories);
}

/** The tree as this system can hold it. On Windows a link is a copy, or nothing if it leads to no part of the tree. */
export function writableTree(tree: Tree): Tree {
  if (process.platform !== 'win32') return tree;
  checkTree(tree);
  const copies = copyLinks(tree).tree;
  checkWindowsTree(copies);
  return copies;
}

/**
 * Writes a tree, and these directories, into the empty directory `root`. The files are copies, free to be
 * changed. Everything gets `inputTime`, and the mode 644 or 755.
 */
export async function writeTree(
  store: Store,
  given: Tree,
  root: string,
  directories: Iterable<string> = [],
): Promise<void> {
  const tree = writableTree(given);
  const made = directoriesOf(tree, directories).map((path) => `${root}/${path}`);
  for (const path of made) {
    mkdirSync(path, { recursive: true });
    chmodSync(path, 0o755);
  }
  await writeEntries(store, tree, root, inputTime);
  for (const path of made) utimesSync(path, inputTime, inputTime);
}

/** Writes files and links whose directories exist. `time` is in seconds. */
export async function writeEntries(store: Store, entries: Tree, root: string, time: number): Promise<void> {
  await forEachLimited(filesOf(entries), async (file) => {
    const path = `${root}/${file.path}`;
    await store.copyTo(file, path, file.executable);
    chmodSync(path, file.executable ? 0o755 : 0o644);
    utimesSync(path, time, time);
  });
  // Links come last, so that nothing goes through one even where the disk takes two names for the same.
  for (const entry of entries) {
    if (entry.type !== 'link') continue;
    symlinkSync(entry.target, `${root}/${entry.path}`);
    lutimesSync(`${root}/${entry.path}`, time, time);
  }
}

/** @deprecated The earlier name of `writeTree`. */
export function placeTree(
  store: Store,
  tree: Tree,
  root: string,
  directories?: Iterable<string>,
): Promise<void> {
  return writeTree(store, tree, root, directories);
}

/** Lays out an action's directories and inputs in the empty directory `root`. */
export async function prepareAction(store: Store, action: Action, root: string): Promise<void> {
  return writeTree(store, (await unpacked(store, action)).inputs, root, action.directories);
}
