// All that a target's step needs, but for the content of its sources. It is a task of its own, which an edit within
// a Go file leaves alone, so that such an edit costs one run of `go`.
import { isAbsolute } from 'node:path';
import { anchoredFlags, type CLibraries, cLibrariesOf } from '@formwork/c-kit';
import { bareNames, settleAll, sha256, subtree, type ToolchainLocation, type Tree } from '@formwork/core';
import {
  Ignored,
  isWithin,
  joinPath,
  outDirectory,
  targetError,
  toolchainDigest,
} from '@formwork/target-kit';
import { cgoReads } from '../loading/cgo.js';
import type { Package } from '../loading/listing.js';
import { assemblyIncludes, embedded, otherSources, testFiles } from '../loading/package-files.js';
import { joinWords, splitWords } from '../syntax/words.js';
import { inCopy, moduleCache } from '../toolchain/environment.js';
import type { Context } from './fields.js';
import { moduleRecords, overlaid, type Selection, selectPackages } from './selection.js';
import { cTools, type Setup, setupOf } from './setup.js';

/** Paths are from the top of the project. */
export type Plan = {
  toolchain: ToolchainLocation;
  directory: string;
  /** Those that the target names. */
  packages: { path: string; isMain: boolean }[];
  /** The project's files, to be read, and all the other inputs. */
  sources: string[];
  given: Tree;
  flags: string[];
  ldflags: string[];
  environment: Record<string, string>;
  machine: Record<string, string>;
  /** Not with a downloaded package that uses cgo, which is compiled anew whenever its path changes. */
  indexed: boolean;
  libraries: Pick<CLibraries, 'labels' | 'shared' | 'runtime'>;
};

/** Without what Go makes up for a test: copies of packages, and a `main`. */
const isReal = ({ ImportPath, Name, ForTest }: Package) =>
  !ForTest && !(Name === 'main' && ImportPath.endsWith('.test'));
const isStandard = ({ Dir = '' }: Package) => isAbsolute(Dir);

/** A package that imports one under test may be listed only as its copy. */
function distinctPackages(packages: readonly Package[]): Package[] {
  const copies = packages.flatMap((each) => {
    const ImportPath = each.ImportPath.split(' ')[0]!;
    return each.ForTest && ImportPath !== `${each.ForTest}_test`
      ? { ...each, ImportPath, DepOnly: true }
      : [];
  });
  const byPath = new Map([...copies, ...packages.filter(isReal)].map((each) => [each.ImportPath, each]));
  // Go's order follows the imports, which would change keys needlessly.
  return [...byPath.keys()].sort().map((path) => byPath.get(path)!);
}

/** A task of its own, since most edits of an import leave these packages as they were. */
function standardLibrary({ task }: Context, packages: readonly Package[]): Promise<string> {
  const lists = ['GoFiles', 'CgoFiles', 'CFiles', 'HFiles', 'SFiles', 'SysoFiles'] as const;
  const parts = packages.map((each) => [each.Dir!, lists.flatMap((list) => each[list])] as const);
  return task.need({ key: `go-standard ${sha256(JSON.stringify(parts))}`, persist: true }, async (own) => {
    const files = parts.flatMap(([directory, names]) => names.map((name) => `${directory}/${name}`));
    const names = parts.map(([directory]) => own.list(directory, bareNames));
    return sha256(JSON.stringify([names, await toolchainDigest(own, files.sort())]));
  });
}

async function filesOf({ sources, layout }: Selection, one: Package, tested: Ignored | undefined) {
  const { Dir = '', CgoFiles, ImportPath } = one;
  const names = [...one.GoFiles, ...CgoFiles, ...(tested ? [...one.TestGoFiles, ...one.XTestGoFiles] : [])];
  const patterns = [
    ...one.EmbedPatterns,
    ...(tested ? [...one.TestEmbedPatterns, ...one.XTestEmbedPatterns] : []),
  ];
  const others = otherSources(sources, Dir);
  const included = await assemblyIncludes(sources, Dir, CgoFiles.length > 0 ? [] : others);
  return {
    paths: [
      ...names.map((name) => joinPath(Dir, name)),
      ...[...others, ...included.paths, ...embedded(sources, Dir, patterns)],
      ...(one.Name === 'main' ? sources.list(Dir, /^default\.pgo$/) : []),
      ...(tested ? testFiles(sources, Dir, layout.root, tested) : []),
    ],
    flags: included.digest ? [`-asmflags=${ImportPath}=-D=INCLUDES_${included.digest}`] : [],
  };
}

/** cgo runs the compiler in many directories, so paths must be absolute. */
const absoluteFlag = (word: string) =>
  word.replace(/^(-[IL])(?!\/)(.+)/s, (_, flag: string, path: string) => flag + inCopy(path));

async function withCgo(
  context: Context,
  setup: Setup,
  selection: Selection,
  libraries: CLibraries,
  packages: Package[],
) {
  const environment = { ...selection.environment, ...cTools(context) };
  const external = setup.ldflags.flatMap((word, at) =>
    /^--?extldflags$/.test(word)
      ? (setup.ldflags[at + 1] ?? [])
      : (/^--?extldflags=(.*)/s.exec(word)?.[1] ?? []),
  );
  const linkFlags = external.flatMap((each) => splitWords(each));
  const reads = await cgoReads({ ...selection, context, libraries, environment, linkFlags }, packages);
  const add = (name: string, words: string[]) =>
    (environment[name] = joinWords([...splitWords(environment[name]), ...words]));
  const isOwn = !packages.every(isStandard);
  add('CGO_CPPFLAGS', [
    ...(isOwn ? [...libraries.cflags.map(absoluteFlag), `-ffile-prefix-map=${inCopy('')}=.`] : []),
    `-DFORMWORK_READS_${reads.digest}`,
  ]);
  add('CGO_LDFLAGS', [...libraries.files.map(inCopy), ...anchoredFlags(libraries.ldflags, reads.inputs)]);
  // Go's id for the build would have the step's directory in it, by way of those flags.
  return {
    environment,
    inputs: reads.inputs,
    machine: { 'C libraries': reads.libraries },
    ldflags: isOwn ? ['-buildid='] : [],
  };
}

/** What the `deps` that are no C libraries make. Each lies where it would under `out/MODE`. */
async function madeByDeps(context: Context, { generated }: CLibraries): Promise<Tree> {
  const all = subtree(generated, outDirectory(context.task, context.configuration));
  const own = await settleAll(
    (await context.targets('deps')).map(async (each) =>
      each.kind === 'c.library' ? [] : (await each.result()).files,
    ),
  );
  const paths = new Set(own.flat().map(({ path }) => path));
  return all.filter(({ path }) => paths.has(path));
}

export async function planOf(context: Context, tests: boolean): Promise<Plan> {
  const libraries = await cLibrariesOf(context);
  const { labels, shared, runtime } = libraries;
  if (labels.length > 0 && context.fields.cgo === false)
    throw targetError(
      context,
      { field: 'cgo' },
      'a C library among `deps` needs cgo',
      'Take one of them out.',
    );
  const setup = await setupOf(context, labels.length > 0);
  const selection = await selectPackages(context, setup, await madeByDeps(context, libraries), tests);
  const { layout, sources, modules } = selection;
  const packages = distinctPackages(selection.packages);

  const ignored = new Ignored(context.task);
  const own = packages.filter((each) => !isStandard(each));
  const files = await settleAll(
    own.map((each) => filesOf(selection, each, tests && !each.DepOnly ? ignored : undefined)),
  );
  const paths = [...new Set([...layout.files, ...files.flatMap((each) => each.paths)])];
  const usingC = packages.filter(({ CgoFiles }) => CgoFiles.length > 0);
  const cgo = usingC.length > 0 ? await withCgo(context, setup, selection, libraries, usingC) : undefined;
  // Settings that nothing reads would only split the cache.
  const plain = Object.entries(selection.environment).filter(
    ([name]) => !/^(?:CGO_.*FLAGS|CC$|CXX$)/.test(name),
  );
  return {
    toolchain: setup.go.location,
    directory: layout.root,
    packages: packages.flatMap(({ DepOnly, ImportPath, Name }) =>
      DepOnly ? [] : { path: ImportPath, isMain: Name === 'main' },
    ),
    sources: paths.filter((path) => !sources.made(path)),
    given: overlaid(
      cgo?.inputs ?? [],
      moduleRecords(modules),
      paths.flatMap((path) => sources.made(path) ?? []),
    ),
    flags: [...selection.flags, ...files.flatMap((each) => each.flags)],
    ldflags: [...(cgo?.ldflags ?? []), ...setup.ldflags],
    environment: cgo?.environment ?? Object.fromEntries(plain),
    machine: {
      Go: setup.go.digest,
      'standard library of Go': await standardLibrary(context, packages.filter(isStandard)),
      ...cgo?.machine,
    },
    indexed: !usingC.some(({ Dir }) => isWithin(Dir!, moduleCache)),
    libraries: { labels, shared, runtime },
  };
}
