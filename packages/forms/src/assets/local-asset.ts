import { realpathSync, type Stats } from 'node:fs';
import { join, sep } from 'node:path';
import {
  type BlobRef,
  BuildError,
  filesOf,
  forEachLimited,
  type Place,
  requireUtf8Name,
  sortTree,
  storeFile,
  type Task,
  type TreeFile,
  treeFile,
} from '@formwork/core';
import { zipDirectory } from '../values/archives.js';

export interface LocalAsset {
  /** Absolute. */
  file: string;
  /** As the bundle has it. */
  path: string;
  /** Read it even if its stamp is known. */
  invalidated: boolean;
  place: Place;
}

/** Stores a local file, or the zip of a local directory. Undefined if there is nothing at that path. */
export async function readLocalAsset(
  task: Task,
  { file, path, invalidated, place }: LocalAsset,
): Promise<BlobRef | undefined> {
  const { build } = task;
  const stats = task.stat(file);
  if (!stats) return undefined;

  const refuse = (message: string, hint: string): never => {
    throw new BuildError({ message, hint, location: place() });
  };
  const mirror = path === '.' ? file : file.slice(0, -path.length);
  const top = build.local(`real ${mirror}`, () => join(realpathSync.native(mirror), sep));
  const confine = (each: string) => {
    const real = realpathSync.native(each);
    if ((real + sep).startsWith(top)) return real;
    return refuse(
      `${each} leads outside its mirror through a link, to ${real}`,
      'Add an origin whose mirror is the directory that the link leads to.',
    );
  };
  const store = (each: string, found: Stats) => {
    if (!found.isFile())
      refuse(`${each} is neither a file nor a directory`, 'An asset is made of regular files.');
    return invalidated ? build.store.putFile(each) : storeFile(build, each, found);
  };
  const real = confine(file);
  if (!stats.isDirectory()) return store(file, stats);

  const paths: string[] = [];
  const walk = (prefix: string, above: readonly string[]) => {
    for (const name of task.list(join(file, prefix)) ?? []) {
      requireUtf8Name(join(file, prefix, name), place);
      if (!name.endsWith('/')) paths.push(prefix + name);
      else {
        const inner = confine(join(file, prefix, name));
        if (above.includes(inner))
          refuse(`${join(file, prefix, name)} is a link to a directory that holds it`, 'Remove the link.');
        walk(prefix + name, [...above, inner]);
      }
    }
  };
  walk('', [real]);
  const files: TreeFile[] = [];
  await forEachLimited(paths, async (each) => {
    const found =
      task.stat(join(file, each)) ??
      refuse(
        `${join(file, each)} is a link to nothing, or has just been removed`,
        'Remove the link, or build again.',
      );
    confine(join(file, each));
    files.push(treeFile(each, await store(join(file, each), found)));
  });
  return zipDirectory(task, filesOf(sortTree(files)));
}
