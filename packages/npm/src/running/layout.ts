// The copy of the project in which one package's script runs.
import { posix } from 'node:path';
import {
  overlaps,
  type Parcel,
  parentPath,
  settleAll,
  type Task,
  tidyTree,
  type Tree,
  type TreeEntry,
} from '@formwork/core';
import { byPath, isWithin, joinPath, treeUnder } from '@formwork/target-kit';
import { installationKind, parcelsKind } from '../installing/installation.js';
import { neededBy, type Package } from '../project/packages.js';
import type { Sources } from '../project/sources.js';
import { earlierRecipes, type Made, type Recipe } from './recipe.js';
import { VisibleSources } from './visible-sources.js';

interface Request {
  recipe: Recipe;
  packages: readonly Package[];
  /** The one whose script is to run. */
  own: Package;
  /** Gives what a recipe writes in a package. */
  make(recipe: Recipe, directory: string): Promise<Made>;
}

export const topName = (path: string) => path.split('/', 1)[0]!;
const isPattern = (name: string) => /^$|[*?[{]/.test(name);

/**
 * Of a package that has been built, those that need it see what `npm pack` would take, or without `files` all but
 * `src`. So an edit that leaves the built files as they were stops there.
 */
function publishedPart({ directory, entryPoints, published }: Package, sources: Tree, made: Tree): Tree {
  const built = new Set(made.map(({ path }) => topName(path)));
  const names = [...entryPoints, ...(published ?? [])];
  if (!entryPoints.some((name) => built.has(name)) || names.some(isPattern)) return sources;
  return sources.filter(({ path }) => {
    const name = topName(path.slice(directory ? directory.length + 1 : 0));
    return names.includes(name) || name.endsWith('.json') || (published === null && name !== 'src');
  });
}

const link = (path: string, to: string): TreeEntry => ({
  type: 'link',
  path,
  target: posix.relative(`/${parentPath(path)}`, `/${to}`),
});

/** As npm links a package, except that its programs are linked once they are built. */
function addLinks(entries: Map<string, TreeEntry>, { directory, links, bin }: Package): void {
  for (const path of links) {
    entries.set(path, link(path, directory));
    for (const [name, file] of Object.entries(bin)) {
      const program = entries.get(joinPath(directory, file));
      const at = path.replace(/(?:@[^/]+\/)?[^/]+$/, () => `.bin/${name}`);
      if (program?.type !== 'file') continue;
      entries.set(program.path, { ...program, executable: true });
      entries.set(at, link(at, program.path));
    }
  }
}

/** A package that a script can see. */
interface Part {
  of: Package;
  sources: Sources;
  /** Those of its sources that are given. */
  given: Tree;
  /** What earlier steps wrote in it, from its directory. */
  made: Tree;
}

/** What the steps before the one in `own` write in `other`, the earliest first. */
async function madeIn({ recipe, packages, own, make }: Request, other: Package): Promise<Tree> {
  // Packages that need each other have no order, and each sees the other unbuilt.
  const comesFirst = neededBy(packages, own).includes(other) && !neededBy(packages, other).includes(own);
  const recipes = [...earlierRecipes(recipe), ...(comesFirst ? [recipe] : [])];
  const made = await settleAll(
    recipes.flatMap((each) =>
      each.directories.includes(other.directory) ? make(each, other.directory) : [],
    ),
  );
  return made.flatMap(({ entryPoints, results }) => [...entryPoints, ...results]);
}

/** Those that package.json depends on, and each that a target in `deps` stands for alone. */
function declaredPackages({ recipe, packages, own }: Request): readonly Package[] {
  if (own === packages[0]) return packages;
  const named = recipe.after.flatMap(({ isEach, named }) => (isEach ? [] : named));
  const starts = [own, ...packages.slice(1).filter(({ directory }) => named.includes(directory))];
  return [...new Set(starts.flatMap((each) => [each, ...neededBy(packages, each)]))];
}

/** The packages that the script sees, and all the sources that it does. */
async function gather(task: Task, request: Request): Promise<{ parts: Part[]; files: Tree[] }> {
  const { recipe, packages, own } = request;
  const isTop = own === packages[0];
  const finder = new VisibleSources(task, packages, recipe.excludes);
  const partOf = async (of: Package): Promise<Part> => {
    const [sources, made] = await Promise.all([finder.at(of.directory), madeIn(request, of)]);
    const given = isTop || of === own ? sources.tree : publishedPart(of, sources.tree, made);
    return { of, sources, given, made };
  };
  const declared = declaredPackages(request);
  const parts = await settleAll(declared.map(partOf));
  const shared = isTop ? [] : await finder.shared(own, recipe.root);
  // A package that is used as it is written may name shared files too.
  const read = parts.filter(({ sources, given }) => given === sources.tree).map(({ sources }) => sources);
  const { trees, whole } = await finder.mentioned(own, read, shared);
  parts.push(...(await settleAll(whole.filter((each) => !declared.includes(each)).map(partOf))));
  return { parts, files: [...shared.map(({ tree }) => tree), ...trees, ...parts.map(({ given }) => given)] };
}

/** Whether a path lies in the node_modules of one of these packages. */
function modulesOf(packages: readonly Package[]): (path: string) => boolean {
  const directories = new Set(packages.map(({ directory }) => directory));
  return (path) =>
    !path.startsWith('node_modules/') && directories.has(path.slice(0, path.indexOf('/node_modules/')));
}

/** `hidden` has the packages that are not in the tree. */
export async function layOut(
  task: Task,
  request: Request,
): Promise<{ tree: Tree; parcels: Parcel[]; hidden: Package[] }> {
  const { recipe, packages } = request;
  const { root, configuration } = recipe;
  const installation = { root, abi: configuration.abi };
  const installing = task.ask(parcelsKind, installation);
  const gathering = gather(task, request);
  await settleAll<unknown>([installing, gathering]);
  const { parts, files } = await gathering;
  const visible = parts.map(({ of }) => of);
  const hidden = packages.slice(1).filter((each) => !visible.includes(each));
  // What an `npm run` by hand has left where the results go is no source.
  const written = [...recipe.after, recipe].flatMap(({ directories, outputs }) =>
    directories.flatMap((directory) => outputs.map((path) => joinPath(directory, path))),
  );
  const isHidden = modulesOf(hidden);

  const madeAtTop = visible.includes(packages[0]!) ? [] : await madeIn(request, packages[0]!);
  const treeWith = (installed: Tree) => {
    // A later entry replaces an earlier one at its path.
    const layers = [
      files.flat().filter(({ path }) => !written.some((each) => isWithin(path, each))),
      installed.filter(({ path }) => !isHidden(path)),
      treeUnder(root, madeAtTop),
      ...parts.map(({ of, made }) => treeUnder(of.directory, made)),
      recipe.inputs,
    ];
    const entries = byPath(layers.flat());
    entries.delete(joinPath(root, '.npmrc'));
    for (const each of visible) addLinks(entries, each);
    return tidyTree([...entries.values()]);
  };
  const tree = treeWith((await installing).rest);
  const parcels = (await installing).parcels.filter(({ path }) => !isHidden(path));
  if (
    !overlaps(
      parcels,
      tree.map(({ path }) => path),
    )
  )
    return { tree, parcels, hidden };
  return { tree: treeWith(await task.ask(installationKind, installation)), parcels: [], hidden };
}
