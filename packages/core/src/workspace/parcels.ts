import type { Action, Parcel } from '../model/action.js';
import { parentPath, sortTree, tidyTree, type Tree } from '../model/tree.js';
import type { Store } from '../store/store.js';

/** The paths of `tree` start below `path`. */
export async function parcelOf(store: Store, path: string, tree: Tree): Promise<Parcel> {
  const sorted = tidyTree(tree);
  return {
    path,
    manifest: await store.putBytes(JSON.stringify(sorted)),
    programs: sorted.filter((entry) => entry.type === 'link' || (entry.type === 'file' && entry.executable)),
  };
}

export const contentOf = async (store: Store, { manifest }: Parcel) =>
  JSON.parse((await store.bytes(manifest)).toString()) as Tree;

/** Whether a parcel has one of the paths, or another parcel, in it. */
export function overlaps(parcels: readonly Parcel[], paths: Iterable<string>): boolean {
  const taken = new Set(parcels.map(({ path }) => path));
  const isTaken = (path: string): boolean => path !== '' && (taken.has(path) || isTaken(parentPath(path)));
  if (taken.size < parcels.length || parcels.some(({ path }) => isTaken(parentPath(path)))) return true;
  if (taken.size > 0) for (const path of paths) if (isTaken(path)) return true;
  return false;
}

/** The same action, with the content of its parcels among its `inputs`. */
export async function unpacked(store: Store, given: Action): Promise<Action> {
  if (!given.parcels) return given;
  const { parcels, ...action } = given;
  const trees = [action.inputs];
  for (const parcel of parcels) {
    const tree = await contentOf(store, parcel);
    trees.push(tree.map((entry) => ({ ...entry, path: `${parcel.path}/${entry.path}` })));
  }
  return { ...action, inputs: sortTree(trees.flat()) };
}
