// From the packages that a target names to all that they are made of.
import { posix } from 'node:path';
import { sourceTree, tidyTree, type Tree, type TreeEntry } from '@formwork/core';
import { byPath, isWithin, joinPath, showLabel, targetError } from '@formwork/target-kit';
import { downloadedModules } from '../modules/download.js';
import { directoriesFor, type Layout, layoutOf } from '../modules/layout.js';
import { isFaulty, listPackages, type Package, requireSound } from '../loading/listing.js';
import { Outlines } from '../loading/outlines.js';
import { standardPackages } from '../loading/standard.js';
import { Sources } from '../loading/sources.js';
import { joinWords } from '../syntax/words.js';
import { goEnvironment, goWorkspace, moduleCache } from '../toolchain/environment.js';
import { type Context, patternsOf } from './fields.js';
import type { Setup } from './setup.js';

export interface Selection {
  layout: Layout;
  sources: Sources;
  outlines: Outlines;
  modules: Tree;
  packages: Package[];
  environment: Record<string, string>;
  flags: string[];
}

/** It has a `directory`, from the top of the project, unless it is an import path. */
type Pattern = { written: string; base: string; isWild: boolean; directory?: string };

/** Of two entries at one path, the later stays. */
export const overlaid = (...trees: Tree[]) => tidyTree([...byPath(trees.flat()).values()]);

/** What Go looks for in the module cache of a module from which it takes no package. */
export function moduleRecords(modules: Tree): Tree {
  const roots = new Set<string>();
  const records = modules.filter(({ path }) => {
    const isRecord = path.startsWith(`${moduleCache}/cache/`);
    if (!isRecord) roots.add(/^[^@]*@[^/]*/.exec(path)![0]);
    return isRecord;
  });
  return [...records, ...[...roots].map((path): TreeEntry => ({ type: 'directory', path }))];
}

export const patternError = (context: Context, value: string | undefined, message: string, hint: string) =>
  targetError(
    context,
    { field: context.fields.package === undefined ? 'packages' : 'package', value },
    message,
    hint,
  );

function patternOf(context: Context, sources: Sources, written: string): Pattern {
  const base = written.replace(/\/\.\.\.$/, '');
  const pattern = { written, base, isWild: base !== written };
  const directory = joinPath(...posix.join(context.directory, base).split('/'));
  if (isWithin(directory, '..'))
    throw patternError(
      context,
      written,
      `\`${written}\` leads outside the project`,
      'Name it by its import path.',
    );
  const exists =
    context.task.stat(sources.onDisk(directory))?.isDirectory() ||
    sources.madeNames(directory, /^/).length > 0;
  if (exists) return { ...pattern, directory };
  if (!base.startsWith('.')) return pattern;
  throw patternError(
    context,
    written,
    `there is no directory \`${base}\``,
    'A path starts in the directory of its formwork.lua.',
  );
}

/** As Go is given it. Above the modules of a go.work, Go takes no wildcard, so there is one for each. */
function spelt({ root, modules }: Layout, { written, isWild, directory }: Pattern): string[] {
  if (directory === undefined) return [written];
  const mains = modules.flatMap((each) => (each.main ? each.directory : []));
  const isAbove = isWild && !mains.some((each) => isWithin(directory, each));
  return (isAbove ? mains.filter((each) => isWithin(each, directory)) : [directory]).map((each) =>
    `./${posix.relative(`/${root}`, `/${each}`)}${isWild ? '/...' : ''}`.replace('//', '/'),
  );
}

/** What Go finds wrong is asked again of `exact` outlines, in which it has the right place. */
export async function selectPackages(
  context: Context,
  setup: Setup,
  made: Tree,
  tests: boolean,
  exact = false,
): Promise<Selection> {
  const { task, label } = context;
  const { go } = setup;
  const own = new Sources(task, made);
  const patterns = patternsOf(context, tests ? './...' : '.').map((written) =>
    patternOf(context, own, written),
  );
  const start = patterns[0]!.directory ?? context.directory;
  const layout = layoutOf(task, start, { workFile: go.workFile, mod: setup.mod });
  if (!layout) {
    const message = `there is no go.mod in ${start || "the project's directory"}${start && ', or above it in the project'}`;
    throw patternError(
      context,
      patterns[0]!.written,
      message,
      'Run `go mod init`, or name a package that is in a module.',
    );
  }
  const modules = await downloadedModules(task, go, layout);
  const sources = new Sources(task, [...made, ...modules]);
  const outlines = new Outlines(sources, layout, exact);
  const named = patterns.flatMap(({ written, base, isWild, directory }) => {
    const directories = directory === undefined ? directoriesFor(layout, base) : [directory];
    if (tests && directories.length === 0)
      throw patternError(
        context,
        written,
        `\`${written}\` is not in the project`,
        'Only its own packages can be tested.',
      );
    return isWild ? directories.flatMap((each) => outlines.below(each)) : directories;
  });
  await outlines.take(named, tests);

  const environment = { ...setup.environment, ...goEnvironment(layout.root, layout.workFile) };
  // Go's errors say more where it has chosen `readonly` itself.
  const mod = layout.vendored ? ['-mod=vendor'] : setup.mod ? ['-mod=readonly'] : [];
  const flags = [...mod, '-buildvcs=false', ...setup.flags];
  // Linking externally adds a package.
  const linking = setup.ldflags.some((word) => word.includes('linkmode'))
    ? [`-ldflags=${joinWords(setup.ldflags)}`]
    : [];
  const words = [
    ...flags,
    ...linking,
    ...(tests ? ['-test'] : []),
    ...patterns.flatMap((each) => spelt(layout, each)),
  ];
  // The answer has the directories of the standard library.
  const machine = { Go: go.digest, 'location of Go': go.program };
  const question = {
    label,
    layout,
    words,
    environment,
    machine,
    toolchain: go.location,
    workspace: goWorkspace('list', go.digest),
  };
  const downloaded = [
    ...moduleRecords(modules),
    ...modules.filter(({ path }) => /(?<!_test)\.go$/.test(path)),
  ];
  const directories = named.filter(Boolean).map((path): TreeEntry => ({ type: 'directory', path }));
  for (;;) {
    const files = await sourceTree(task, task.build.settings.projectDirectory, [
      ...layout.files,
      ...outlines.moduleFiles,
    ]);
    const plain = files.filter(({ type }) => type !== 'directory');
    const listed = await listPackages(
      task,
      question,
      overlaid(directories, plain, downloaded, outlines.tree),
    );
    // A downloaded module may import one that the project replaces.
    const missing = listed.flatMap((each) => (each.Error ? each.ImportPath : []));
    if (await outlines.takeImported(missing)) continue;
    const imported = [...new Set(listed.flatMap((each) => outlines.unmerge(each)))].sort();
    const standard = await standardPackages(task, { ...question, words: setup.flags }, imported);
    const packages = [
      ...new Map([...(standard ?? []), ...listed].map((each) => [each.ImportPath, each])).values(),
    ];
    if (!exact && (!standard || packages.some(isFaulty)))
      return selectPackages(context, setup, made, tests, true);
    requireSound(packages, layout, showLabel(label));
    return { layout, sources, outlines, modules, packages, environment, flags };
  }
}
