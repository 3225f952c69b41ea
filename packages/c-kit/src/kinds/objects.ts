// From a target's sources to its objects.
import { isAbsolute, posix } from 'node:path';
import { settleAll, sourceTree, subtree, type Tree } from '@formwork/core';
import {
  isWithin,
  joinPath,
  type Match,
  mergeTrees,
  outDirectory,
  stepTarget,
  targetError,
  treeUnder,
} from '@formwork/target-kit';
import { markComputedInMacro, mentionsIn, signsOfMacro } from '../headers/includes.js';
import { ProjectFiles } from '../headers/project-files.js';
import { compiler } from '../steps/compile.js';
import type { CompilePlan } from '../steps/plan.js';
import { namedFiles, possiblePaths } from '../toolchain/named-files.js';
import { distinct, optionValues } from '../toolchain/words.js';
import { type Context, isHeader, isLinkable, type Language, languageOf, type ToolFields } from './fields.js';
import { compileFlags, compilerOf } from './flags.js';
import { ownUsage, type Usage } from './usage.js';

/** Paths are from the top of the project. */
export interface Objects {
  usage: Usage;
  generated: Tree;
  objects: Tree;
  /** Objects and libraries among the `sources`, in order, and their content. */
  prebuilt: { paths: string[]; tree: Tree };
  /** What the compiler wrote beside the objects, from `out/MODE`. */
  beside: Tree;
  hasCxx: boolean;
}

const searchFlag = /^(?:-I|-i(?:quote|system|dirafter)|--include-directory(?:-after)?=)(.+)$/s;

/** The name of the directory in `out/MODE/DIR` for what is written beside the objects. */
export const objectDirectory = (name: string) => `${name}.p`;
export const outOf = ({ task, configuration }: Context<unknown>) => outDirectory(task, configuration);
export const objectsOf = (context: Context<unknown>) =>
  joinPath(
    outOf(context),
    context.path(objectDirectory(context.kind === 'c.library' ? `lib${context.name}` : context.name)),
  );

/** Those of the generated files that these flags name. */
export function namedAmong(generated: Tree, flags: readonly string[]): Tree {
  const paths = new Set(possiblePaths(flags).map((path) => posix.normalize(path)));
  return generated.filter(({ path }) => paths.has(path));
}

export async function compilePlan(
  context: Context<ToolFields>,
  usage: Usage,
  language: Language,
  files: ProjectFiles,
  more: Tree,
): Promise<CompilePlan> {
  return planWithFlags(context, await compileFlags(context, usage, language), language, files, more);
}

export async function planWithFlags(
  context: Context<ToolFields>,
  flags: readonly string[],
  language: Language,
  files: ProjectFiles,
  more: Tree,
): Promise<CompilePlan> {
  const { task } = context;
  const { tool, driver } = await compilerOf(context, language, flags);
  const command = [...tool, ...flags];
  // Flags for the preprocessor and the assembler may also come through these.
  const words = command.flatMap((word) =>
    /^-W[pa],/.test(word) ? word.split(',').slice(1) : word === '-Xpreprocessor' ? [] : word,
  );
  const given = optionValues(words, searchFlag).map((path) =>
    path.replace(/(?<=.)\/+$/, '').replace(/^(?:\.(?:\/+|$))+/, ''),
  );
  const directories = distinct([...given, ...driver.includeDirectories]);
  // An include directory is there even if nothing in it is used, for -Wmissing-include-dirs and for `..`.
  const own = directories.filter((path) => !isAbsolute(path) && path !== '');
  const made = own
    .filter((path) => isWithin(path, files.out))
    .map((path) => ({ type: 'directory', path: posix.normalize(path) }) as const);
  const real = own.filter((path) => !isWithin(path, files.out)).map((path) => `${path}/.`);
  const [named, existing] = await Promise.all([
    namedFiles(task, command, files.out),
    sourceTree(task, task.build.settings.projectDirectory, real),
  ]);
  const isLink = (path: string) =>
    files.generated.some((entry) => entry.type === 'link' && isWithin(path, entry.path));
  const macros = optionValues(words, /^-D(.+)$/s);
  const always = [
    more,
    named.inputs,
    namedAmong(files.generated, flags),
    existing,
    made.filter(({ path }) => !isLink(path)),
  ];
  return {
    command,
    family: driver.family,
    builtIn: driver.includeDirectories,
    search: {
      files,
      directories,
      forced: optionValues(words, /^(?:-include(?!-pch)|-imacros|--include=|--imacros=)(.+)$/s),
      mentioned: macros.flatMap(mentionsIn),
      signs: distinct(macros.flatMap(signsOfMacro)),
      ...(macros.some((macro) => markComputedInMacro(macro)) && { testsComputed: true }),
      always: mergeTrees(always, `the inputs of ${context.name}`, context.place()),
    },
    machine: { ...driver.compiling, ...named.machine },
    objects: objectsOf(context),
    target: stepTarget(context.label, ''),
  };
}

export const pathOf = (context: Context, { from, path }: Match) =>
  from ? joinPath(outOf(context), path) : path;

export async function treeOf(context: Context, matches: readonly Match[]): Promise<Tree> {
  if (matches.length === 0) return [];
  const [own, made] = await settleAll(
    [true, false].map((isOwn) => context.tree(matches.filter(({ from }) => !from === isOwn))),
  );
  return [...own!, ...treeUnder(outOf(context), made!)];
}

function checkSources(context: Context, sources: readonly Match[]): void {
  const isUsed = ({ path }: Match) => languageOf(path) !== undefined || isLinkable(path) || isHeader(path);
  const used = new Set(sources.filter(isUsed).map(({ written }) => written));
  const stray = sources.find(({ written }) => !used.has(written));
  if (!stray) return;
  const hint = 'Sources end in .c, .cc, .cpp, .cxx, .c++, .C, .s or .S.';
  throw targetError(
    context,
    { field: 'sources', value: stray.written },
    `${stray.path} is not C, C++ or assembly`,
    hint,
  );
}

export async function compileSources(context: Context): Promise<Objects> {
  const out = outOf(context);
  const usage = await ownUsage(context);
  const made = usage.generators.map(
    async (label) => (await (await context.dependency(label)).result()).files,
  );
  // The directories are asked for only to have a slip in one told.
  const [matched, headers] = await settleAll([
    context.files('sources'),
    context.files('headers'),
    context.directories('includes'),
    context.directories('private_includes'),
    settleAll(made).then(() => []),
  ]);
  checkSources(context, matched!);
  const sources = matched!.filter(({ notFile }) => !notFile);
  const generated = treeUnder(out, (await settleAll(made)).flat());
  const files = new ProjectFiles(out, generated);
  const more = await treeOf(context, headers!);

  const paths = sources.map((match) => pathOf(context, match)).filter(languageOf);
  const languages = distinct(paths.map((path) => languageOf(path)!));
  const plans = await settleAll(
    languages.map((language) => compilePlan(context, usage, language, files, more)),
  );
  const compilers = plans.map((plan) => compiler(context.task, plan));
  const compiled = await settleAll(
    paths.map((path) => compilers[languages.indexOf(languageOf(path)!)]!(path)),
  );
  const prebuilt = sources.filter(({ path }) => isLinkable(path));
  return {
    usage,
    generated,
    objects: compiled.map(([object]) => object!),
    prebuilt: {
      paths: prebuilt.map((match) => pathOf(context, match)),
      tree: await treeOf(context, prebuilt),
    },
    beside: subtree(
      compiled.flatMap((each) => each.slice(1)),
      out,
    ),
    hasCxx: languages.includes('c++'),
  };
}
