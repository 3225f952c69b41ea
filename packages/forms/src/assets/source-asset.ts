// Assets that are not pinned: a UI rule's glob names them, and they are taken from the project as they are.
import { join } from 'node:path';
import {
  AssetList,
  type Asset,
  BuildError,
  type BundleDefinition,
  exactSubpath,
  originOf,
  pathMatcher,
  settleAll,
  sourceFile,
  sourceTree,
  type Task,
  type Tree,
  type TreeEntry,
  treeFile,
  type TreeFile,
} from '@formwork/core';
import { isInvalidated } from './invalidation.js';

/** The project or a cell, and nowhere else: no checksum says that the bundle's author knew these bytes. */
function rootOf(task: Task, definition: BundleDefinition, asset: Pick<Asset, 'origin'>): string {
  const { projectDirectory, cells } = task.build.settings;
  const [mirror = '', other] = originOf(definition.bundle, asset)?.mirrors ?? [];
  const cell = /^cell:\/\/(.*)$/s.exec(mirror)?.[1];
  if (other === undefined && mirror === '.') return projectDirectory;
  if (other === undefined && cell !== undefined && Object.hasOwn(cells, cell)) return cells[cell]!;
  throw new BuildError({
    message: `the bundle ${definition.id} has a source whose origin is neither the project nor a cell`,
    location: definition.locate(['listing']),
    hint: 'Give the origin the one mirror `.` or `cell://NAME`, or pin the asset with a checksum.',
  });
}

/** Under --invalidate a file is read even if its stamp is known. */
async function reread(task: Task, root: string, file: TreeFile): Promise<TreeFile> {
  task.unrepeatable();
  return treeFile(file.path, await task.build.store.putFile(join(root, file.path)), file.executable);
}

/** The file, with links read through. */
export async function readSourceAsset(
  task: Task,
  definition: BundleDefinition,
  index: number,
  path: string,
): Promise<TreeFile> {
  const asset = AssetList.of(definition.bundle).at(index);
  const root = rootOf(task, definition, asset);
  const place = () => definition.locate(['assets', index, 'path']);
  const file = await sourceFile(task, root, path, place);
  if (file) return isInvalidated(task, asset.origin, path) ? reread(task, root, file) : file;
  throw new BuildError({
    message: `the source ${join(root, path)} is gone, or is no file`,
    location: place(),
    hint: 'If it was removed during the build, build again.',
  });
}

/** All the sources of a verbatim bundle, with their modes, links and empty directories. */
export async function readSourceAssets(task: Task, definition: BundleDefinition): Promise<Tree> {
  const { assets = [], 'x-formwork': { others = [], excludes = [] } = {} } = definition.bundle;
  const byOrigin = new Map<string | undefined, string[]>();
  for (const { origin, path } of [...assets.filter((asset) => asset['x-formwork']?.source), ...others]) {
    const exact = exactSubpath(path);
    if (exact === undefined) {
      throw new BuildError({
        message: `the path \`${path}\` of ${definition.id} leads outside its directory`,
        location: definition.locate(['x-formwork']),
      });
    }
    if (!byOrigin.get(origin)?.push(exact)) byOrigin.set(origin, [exact]);
  }
  const options = { skip: pathMatcher(excludes) };
  const trees = [...byOrigin].map(async ([origin, paths]) => {
    const root = rootOf(task, definition, origin === undefined ? {} : { origin });
    const tree = await sourceTree(task, root, paths, options);
    if (task.build.settings.invalidations.length === 0) return tree;
    const entries: TreeEntry[] = [];
    for (const entry of tree) {
      const again = entry.type === 'file' && isInvalidated(task, origin, entry.path);
      entries.push(again ? await reread(task, root, entry) : entry);
    }
    return entries;
  });
  return (await settleAll(trees)).flat();
}
