import {
  BuildError,
  type BundleDefinition,
  didYouMean,
  findNesting,
  listSome,
  normalizeSubpath,
  type Place,
  settleAll,
  sortTree,
  type Task,
  treeFile,
  type Value,
} from '@formwork/core';
import { AssetFetch } from './asset.js';

const positions = new WeakMap<BundleDefinition, Map<string, number>>();

/** The index of each asset by its normalized path. */
function assetsOf(definition: BundleDefinition): Map<string, number> {
  let found = positions.get(definition);
  if (!found) {
    positions.set(definition, (found = new Map()));
    definition.bundle.assets?.forEach(({ path }, index) => found!.set(normalizeSubpath(path) ?? path, index));
  }
  return found;
}

export function findAsset(definition: BundleDefinition, path: string, place: Place | undefined): number {
  const assets = assetsOf(definition);
  const index = assets.get(path);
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
    return {
      kind: 'blob',
      blob: await new AssetFetch(task, definition, findAsset(definition, path, pathPlace), path).run(),
    } as const;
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
      const paths = [...assetsOf(definition).keys()];
      const tree = sortTree(
        await settleAll(
          paths.map(async (path) => treeFile(path, (await getAsset(task, { id, path, place })).blob)),
        ),
      );
      const clash = tree.find(({ path }) => path === '.') ?? findNesting(tree)?.[1];
      if (!clash) return { kind: 'tree', tree };
      throw new BuildError({
        message: `the asset \`${clash.path}\` of ${id} is a file in the bundle, but its path must also be a directory`,
        location: definition.locate(['assets', findAsset(definition, clash.path, place), 'path']),
        hint: 'Get it with get-asset, or move it to a bundle of its own.',
      });
    },
  );
}
