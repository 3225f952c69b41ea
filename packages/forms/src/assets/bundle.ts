import {
  type Asset,
  assetGroupOf,
  AssetList,
  assetPath,
  BuildError,
  type BundleDefinition,
  didYouMean,
  findNesting,
  listSome,
  normalizeSubpath,
  type Place,
  settleAll,
  type Task,
  type TaskKind,
  tidyTree,
  type Tree,
  type TreeEntry,
  treeFile,
  type Value,
  withoutAssets,
} from '@formwork/core';
import { fileValue } from '../values/narrowing.js';
import { AssetFetch } from './asset.js';
import { storePlainAssets } from './plain-assets.js';
import { readSourceAsset, readSourceAssets } from './source-asset.js';

const positions = new WeakMap<BundleDefinition, Map<string, number>>();

/** The index of each asset by its normalized path. */
function assetsOf(definition: BundleDefinition): Map<string, number> {
  let found = positions.get(definition);
  if (!found) {
    positions.set(definition, (found = new Map()));
    definition.bundle.assets?.forEach((asset, index) => found!.set(assetPath(asset) ?? asset.path, index));
  }
  return found;
}

/** Finding the nearest path means a pass over all of them, so only this many misses in a bundle get a suggestion. */
const mostSuggestions = 100;
const searches = new WeakMap<
  BundleDefinition,
  { paths: string[]; normalized: Map<string | undefined, number>; misses: number }
>();

/** What is needed only once a path has not been found as it is written. */
function searchOf(definition: BundleDefinition) {
  if (!searches.has(definition)) {
    const assets = assetsOf(definition);
    // Reversed, so that the first of two counts.
    const normalized = new Map([...assets].reverse().map(([path, index]) => [normalizeSubpath(path), index]));
    searches.set(definition, { paths: [...assets.keys()], normalized, misses: 0 });
  }
  return searches.get(definition)!;
}

const groupPositions = new WeakMap<AssetList, Map<string, number>[]>();

/** As `assetsOf`, for one group. */
function assetsIn(list: AssetList, group: number): Map<string, number> {
  if (!groupPositions.has(list)) groupPositions.set(list, []);
  const pathAt = (index: number) => assetPath(list.at(index)) ?? list.at(index).path;
  return (groupPositions.get(list)![group] ??= new Map(
    list.members(group).map((index) => [pathAt(index), index]),
  ));
}

export function findAsset(definition: BundleDefinition, path: string, place: Place | undefined): number {
  const assets = assetsIn(AssetList.of(definition.bundle), assetGroupOf(path));
  // The request and the bundle may differ on whether a backslash separates.
  const normal = normalizeSubpath(path) ?? path;
  const index = assets.get(path) ?? assets.get(normal) ?? searchOf(definition).normalized.get(normal);
  if (index !== undefined) return index;
  const search = searchOf(definition);
  const slip = ++search.misses > mostSuggestions ? undefined : didYouMean(path, search.paths);
  throw new BuildError({
    message: `the bundle ${definition.id} has no asset \`${path}\``,
    location: place?.(),
    related: [{ message: 'the bundle', location: definition.locate(['id']) }],
    hint: slip ?? `It has ${listSome(search.paths) || 'none'}.`,
  });
}

export interface AssetRequest {
  id: string;
  path: string;
  place?: Place | undefined;
  pathPlace?: Place | undefined;
}

/** Groups are compared this many at a time, and singly only where those differ. */
const groupsAtOnce = 16;

type Groups = [id: string, first: number, count: number];

/**
 * A bundle, for the sake of some groups of its assets. An asset's task depends on its group and not on the whole
 * bundle, so that a new pin for one of 10,000 sources does not have all the others looked at again.
 */
const groupKind: TaskKind<Groups, { definition: BundleDefinition; groups: number[] }> = {
  name: 'asset-group',
  sifts: true,
  async run(task, [id, first, count], { place }) {
    const definition =
      count === 1
        ? (await task.ask(groupKind, [id, first - (first % groupsAtOnce), groupsAtOnce], { place }))
            .definition
        : await task.resolve('bundle', id, place);
    return { definition, groups: Array.from({ length: count }, (_, at) => first + at) };
  },
  fingerprint: ({ definition: { bundle, fix }, groups }) => [
    withoutAssets(bundle),
    groups.map((group) => AssetList.of(bundle).digest(group)),
    fix !== undefined,
  ],
};

const assetKind: TaskKind<[id: string, path: string], Value & { kind: 'blob' }> = {
  name: 'asset',
  label: ([id, path]) => `${id} -p ${path}`,
  async run(task, [id, path], { place, pathPlace }) {
    const { definition } = await task.ask(groupKind, [id, assetGroupOf(path), 1], { place });
    const index = findAsset(definition, path, pathPlace);
    const asset = AssetList.of(definition.bundle).at(index);
    const own = assetPath(asset) ?? path;
    const file = asset['x-formwork']?.source
      ? await readSourceAsset(task, definition, index, own)
      : treeFile(own, await new AssetFetch(task, definition, index, own).run());
    return fileValue(file, definition.bundle['x-formwork']?.verbatim);
  },
};

const bundleKind: TaskKind<string, Value> = {
  name: 'bundle',
  label: (id) => id,
  async run(task, id, { place }) {
    const definition = await task.resolve('bundle', id, place);
    const { assets = [], 'x-formwork': { verbatim } = {} } = definition.bundle;
    // A verbatim bundle's sources are read together, since links lead from one to another.
    const listed = [...assetsOf(definition)]
      .map(([path, index]): [string, Asset] => [path, assets[index]!])
      .filter(([, asset]) => !(verbatim && asset['x-formwork']?.source));
    const plain = await storePlainAssets(task, definition.bundle, listed);
    const entries: TreeEntry[] = [];
    const others: Promise<Tree>[] = [];
    for (const [path, asset] of listed) {
      if (plain.has(asset))
        entries.push(treeFile(path, { sha256: asset.checksum!.sha256!, size: asset.size as number }));
      else others.push(getAsset(task, { id, path, place }).then(({ blob }) => [treeFile(path, blob)]));
    }
    const parts = await settleAll(verbatim ? [...others, readSourceAssets(task, definition)] : others);
    const tree = tidyTree(entries.concat(parts.flat()));
    const clash =
      tree.find(({ path }, index) => path === '.' || path === tree[index - 1]?.path) ??
      findNesting(tree)?.[1];
    if (!clash) return verbatim ? { kind: 'tree', tree, verbatim } : { kind: 'tree', tree };
    const index = assetsOf(definition).get(clash.path);
    throw new BuildError({
      message: `the asset \`${clash.path}\` of ${id} is a file in the bundle, but its path must also be a directory`,
      location: definition.locate(index === undefined ? ['id'] : ['assets', index, 'path']),
      hint: 'Get it with get-asset, or move it to a bundle of its own.',
    });
  },
};

export const bundleKinds = [groupKind, assetKind, bundleKind];

export function getAsset(
  parent: Task,
  { id, path, place, pathPlace = place }: AssetRequest,
): Promise<Value & { kind: 'blob' }> {
  return parent.ask(assetKind, [id, path], { place, pathPlace });
}

export function getBundle(
  parent: Task,
  { id, place }: { id: string; place?: Place | undefined },
): Promise<Value> {
  return parent.ask(bundleKind, id, { place });
}
