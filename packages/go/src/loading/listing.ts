// Asks `go list` which packages a target is made of.
import { ACTION_ROOT, BuildError, entryAt, type Task, type Tree } from '@formwork/core';
import { type Script, scriptProject, scriptResults, scriptStep } from '@formwork/target-kit';
import { tidyHint, toolchainHint } from '../modules/download.js';
import type { Layout } from '../modules/layout.js';
import { goInShell, inCopy, moduleCache, withIndex } from '../toolchain/environment.js';

const lists = [
  ...['GoFiles', 'CgoFiles', 'CFiles', 'CXXFiles', 'HFiles', 'SFiles', 'SysoFiles'],
  ...['TestGoFiles', 'XTestGoFiles', 'EmbedPatterns', 'TestEmbedPatterns', 'XTestEmbedPatterns'],
  ...['CgoCFLAGS', 'CgoCPPFLAGS', 'CgoCXXFLAGS', 'CgoLDFLAGS', 'CgoPkgConfig'],
] as const;

/** With Go's own names. In a flag, `scriptProject` stands for the top of the project. */
export type Package = Record<(typeof lists)[number], string[]> & {
  ImportPath: string;
  Name?: string;
  /** From the top of the project. That of a standard package is absolute. */
  Dir?: string;
  /** No pattern named it. */
  DepOnly?: boolean;
  /** It is a copy of another, for a test. */
  ForTest?: string;
  /** All that it imports at any depth, if that was asked for. */
  Deps?: string[];
  Error?: { Pos: string; Err: string; ImportStack: string[] | null };
};

const fields = ['ImportPath', 'Name', 'Dir', 'DepOnly', 'ForTest', 'Error', ...lists];

// The answer must be the same wherever the step runs, so its directory, `$0`, is written as the stand-in for that.
const listing = (more: readonly string[]) => String.raw`root=$0
case $root in *[!-a-zA-Z0-9_/.]*) root=$(printf '%s\n' "$0" | sed 's/[][\\.*^$|]/\\&/g; s/&/\\\\u0026/g') ;; esac
{ ${goInShell} list -e -deps -json=${[...fields, ...more].join()} "$@" && : >"$TMPDIR/listed"; } |
  sed "s|$root/|\\\\u0000root\\\\u0000/|g" >"$OUT/packages" && [ -e "$TMPDIR/listed" ]`;

const needsTidying = /go\.sum|go mod (?:tidy|download)|no required module|lookup disabled|updates to go\.mod/;

function hintFor(layout: Layout, output: string): string {
  if (layout.vendored && /vendor/.test(output))
    return `Run \`go ${layout.workFile === undefined ? 'mod' : 'work'} vendor\`${layout.root && ` in ${layout.root}`}.`;
  return needsTidying.test(output) ? tidyHint(layout) : toolchainHint(output);
}

function parsed(text: string): Package[] {
  const all = JSON.parse(`[${text.replace(/^\}\n(?=\{)/gm, '},')}]`) as Package[];
  for (const each of all) {
    for (const name of lists) each[name] ??= [];
    if (each.Dir?.startsWith(scriptProject)) each.Dir = each.Dir.slice(scriptProject.length + 1);
  }
  return all;
}

export interface Question extends Pick<Script, 'environment' | 'machine' | 'toolchain' | 'workspace'> {
  label: string;
  layout: Layout;
  /** Flags, and then patterns. */
  words: string[];
}

export async function listPackages(
  task: Task,
  question: Question,
  inputs: Tree,
  moreFields: readonly 'Deps'[] = [],
): Promise<Package[]> {
  const { label, layout, words, ...rest } = question;
  const run = withIndex({
    ...rest,
    commands: [['sh', '-c', listing(moreFields), ACTION_ROOT, ...words]],
    directory: layout.root,
    inputs,
  });
  const step = scriptStep(task, 'list the packages of', label, run);
  const hint = (output: string) => hintFor(layout, output);
  const made = await task.build.runAction(task, { ...step, incidental: true, hint });
  const answer = entryAt(scriptResults(run, made), 'packages');
  const text = answer?.type === 'file' ? (await task.build.store.bytes(answer)).toString() : '';
  const inJson = (path: string) => JSON.stringify(path).slice(1, -1);
  return parsed(text.replaceAll(inJson(run.environment!.GOMODCACHE!), inJson(inCopy(moduleCache))));
}

/** The list was not given the files to embed. The build is, and reports those that are missing. */
export const isFaulty = ({ Error: error }: Package) =>
  error !== undefined && !/^pattern (?!\S*\/\.\.\.)/.test(error.Err);

/** Throws what Go found wrong, as Go would print it. */
export function requireSound(packages: readonly Package[], layout: Layout, name: string): void {
  const problems = packages.filter(isFaulty).map((each) => {
    const error = each.Error!;
    const way = error.ImportStack?.length ? `package ${error.ImportStack.join('\n\timports ')}: ` : '';
    return error.Pos ? `${error.Pos}: ${error.Err}` : way + error.Err;
  });
  if (problems.length === 0) return;
  const output = `${[...new Set(problems)].join('\n')}\n`
    .replaceAll(`${scriptProject}/`, '')
    .replaceAll(ACTION_ROOT, '');
  throw new BuildError({
    message: `Go cannot load the packages of ${name}`,
    output,
    outputDirectory: layout.root,
    hint: hintFor(layout, output) || undefined,
  });
}
