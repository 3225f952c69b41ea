import {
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
  tidyTree,
  type Tree,
  treeFile,
  type Value,
} from '@formwork/core';
import { fileValue } from '../values/narrowing.js';
import { AssetFetch } from './asset.js';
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

export function findAsset(definition: BundleDefinition, path: string, place: Place | undefined): number {
  const assets = assetsOf(definition);
  // The request and the bundle may differ on whether a backslash separates.
  const normal = normalizeSubpath(path) ?? path;
  const index =
    assets.get(path) ??
    assets.get(normal) ??
    [...assets].find(([each]) => normalizeSubpath(each) === normal)?.[1];
  if (index !== undefined) return index;
  throw new BuildError({
    message: `the bundle ${definition.id} has no asset \`${path}\``,
    location: place?.(),
    related: [{ message: 'the bundle', location: definition.locate(['id']) }],
    hint: didYouMean(path, assets.keys()) ?? `It has ${listSome([...assets.keys()]) || 'none'}.`,
  });
}

export interface AssetRequest {
  id: string;
  path: string;
  place?: Place | undefined;
  pathPlace?: Place | undefined;
}

export function getAsset(
  parent: Task,
  { id, path, place, pathPlace = place }: AssetRequest,
): Promise<Value & { kind: 'blob' }> {
  const label = `${id} -p ${path}`;
  return parent.need({ key: `asset ${label}`, label, place, persist: true }, async (task) => {
    const definition = await task.resolve('bundle', id, place);
    const index = findAsset(definition, path, pathPlace);
    const asset = definition.bundle.assets![index]!;
    const own = assetPath(asset) ?? path;
    const file = asset['x-formwork']?.source
      ? await readSourceAsset(task, definition, index, own)
      : treeFile(own, await new AssetFetch(task, definition, index, own).run());
    return fileValue(file, definition.bundle['x-formwork']?.verbatim);
  });
}

export function getBundle(
  parent: Task,
  { id, place }: { id: string; place?: Place | undefined },
): Promise<Value> {
  return parent.need(
    { key: `bundle ${id}`, label: id, place, persist: true },
    async (task): Promise<Value> => {
      const definition = await task.resolve('bundle', id, place);
      const { assets = [], 'x-formwork': { verbatim } = {} } = definition.bundle;
      // A verbatim bundle's sources are read together, since links lead from one to another.
      const files = [...assetsOf(definition)]
        .filter(([, index]) => !(verbatim && assets[index]!['x-formwork']?.source))
        .map(async ([path]): Promise<Tree> => [
          treeFile(path, (await getAsset(task, { id, path, place })).blob),
        ]);
      const parts = await settleAll(verbatim ? [...files, readSourceAssets(task, definition)] : files);
      const tree = tidyTree(parts.flat());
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
  );
}
