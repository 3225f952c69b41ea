// What -n, -m, -e and -x make of a value.
import { posix } from 'node:path';
import {
  type BlobRef,
  BuildError,
  didYouMean,
  findNesting,
  isBuildError,
  listSome,
  type Place,
  sortTree,
  subtree,
  type Task,
  type Tree,
  type TreeFile,
  treeFile,
  type Value,
} from '@formwork/core';
import { asBlob, checkLinks, listZip, unzip } from './archives.js';
import { readThroughLinks } from './links.js';

export interface Selection {
  /** What the value is, for errors. */
  what: string;
  /** For -d, the name of a value that is no zip; without one, such a value is an error. */
  plainName: string | undefined;
  strip: number;
  member: string | undefined;
  executables: readonly string[];
  excludes: readonly string[];
  place: Place;
  memberPlace: Place;
}

const executableName = /\.exe$|(?:^|[\\/])s?bin[\\/][^\\/]+$/;

async function matcher(globs: readonly string[]): Promise<(name: string) => boolean> {
  const patterns = globs.map((glob) => glob.replace(/^\.\//, '')).filter(Boolean);
  if (patterns.length === 0) return () => false;
  const { default: picomatch } = await import('picomatch');
  const matches = picomatch(patterns, { dot: true, nonegate: true, noextglob: true, posix: true });
  return (name) => matches(name);
}

async function located<T>(selection: Selection, work: Promise<T>): Promise<T> {
  try {
    return await work;
  } catch (error) {
    if (!isBuildError(error)) throw error;
    throw new BuildError(
      error.diagnostics.map((each) => ({ ...each, location: each.location ?? selection.place() })),
    );
  }
}

function notZip(what: string, option: string, place: Place): never {
  throw new BuildError({
    message: `${what} is not a zip archive, so ${option} cannot open it`,
    location: place(),
    hint: 'Use -f to get it as a file. To unpack another kind of archive, run tar or the like in a form.',
  });
}

async function stripLevels(tree: Tree, selection: Selection): Promise<Tree> {
  const { strip, what, place } = selection;
  if (strip === 0) return tree;
  const stripped = sortTree(
    tree
      .map((entry) => ({ ...entry, path: entry.path.split('/').slice(strip).join('/') }))
      .filter(({ path }) => path !== ''),
  );
  const clash =
    stripped.find(({ path }, index) => path === stripped[index - 1]?.path) ?? findNesting(stripped)?.[1];
  if (clash || (stripped.length === 0 && tree.length > 0)) {
    throw new BuildError({
      message: clash
        ? `with -n ${strip}, two entries of ${what} are both at ${clash.path}`
        : `-n ${strip} leaves nothing of ${what}`,
      location: place(),
      hint: `Strip fewer levels. It has ${listSome(
        tree.map(({ path }) => path),
        4,
      )}.`,
    });
  }
  await located(selection, checkLinks(stripped));
  return stripped;
}

function memberOf(tree: Tree, member: string): Value | undefined {
  const entry = tree.find(({ path }) => path === member);
  const [file] = entry?.type === 'link' ? readThroughLinks(tree, member) : [entry];
  if (file?.type === 'file' && file.path === member)
    return { kind: 'blob', blob: { sha256: file.sha256, size: file.size } };
  const inside = subtree(tree, member);
  return inside.length > 0 ? { kind: 'tree', tree: inside } : undefined;
}

/** The member, and whether -n has been spent on finding it. */
async function pickMember(task: Task, value: Value, selection: Selection): Promise<[Value, boolean]> {
  const { member = '', strip, what, memberPlace } = selection;
  const open = async (only?: string) =>
    value.kind === 'tree'
      ? value.tree
      : ((await located(selection, unzip(task, value.blob, only))) ?? notZip(what, '-m', memberPlace));
  const names = value.kind === 'tree' ? value.tree.map(({ path }) => path) : undefined;
  // One file of a large zip is read alone.
  const alone =
    value.kind === 'blob' && strip === 0 ? await unzip(task, value.blob, member).catch(passOver) : undefined;
  const plain = memberOf(alone ?? [], member) ?? memberOf(await open(), member);
  if (plain) return [plain, false];
  const stripped = strip > 0 ? memberOf(await stripLevels(await open(), selection), member) : undefined;
  if (stripped) return [stripped, true];
  const all = names ?? (await listZip(task, (value as { blob: BlobRef }).blob));
  throw new BuildError({
    message: `${what} has no member \`${member}\``,
    location: memberPlace(),
    hint: didYouMean(member, all) ?? `It has ${listSome(all) || 'none'}.`,
  });
}

/** Whatever is wrong shows again, with its place, when the whole zip is opened. */
function passOver(error: unknown): undefined {
  if (isBuildError(error)) return undefined;
  throw error;
}

async function narrow(task: Task, value: Value, selection: Selection): Promise<[Value, Selection]> {
  const { member, what } = selection;
  if (member === undefined) return [value, selection];
  const [picked, stripped] = await pickMember(task, value, selection);
  const rest = {
    ...selection,
    what: `${member} of ${what}`,
    member: undefined,
    plainName: posix.basename(member),
  };
  return [picked, stripped ? { ...rest, strip: 0 } : rest];
}

/** The value after -m and -n. */
export async function selectValue(task: Task, whole: Value, wanted: Selection): Promise<Value> {
  const [value, selection] = await narrow(task, whole, wanted);
  if (selection.strip === 0) return value;
  const tree = value.kind === 'tree' ? value.tree : await located(selection, unzip(task, value.blob));
  return {
    kind: 'tree',
    tree: await stripLevels(tree ?? notZip(selection.what, '-n', selection.place), selection),
  };
}

/** What `-d directory` holds, with paths relative to it. */
export async function selectTree(
  task: Task,
  whole: Value,
  wanted: Selection,
  directory: string,
): Promise<Tree> {
  const [value, selection] = await narrow(task, whole, wanted);
  const { plainName, what, place } = selection;
  const opened =
    value.kind === 'tree'
      ? value.tree
      : ((await located(selection, unzip(task, value.blob))) ?? [
          treeFile(plainName ?? notZip(what, '-d', place), value.blob),
        ]);
  const [executable, excluded] = [await matcher(selection.executables), await matcher(selection.excludes)];
  const kept = (await stripLevels(opened, selection)).filter(({ path }) => !excluded(path));
  return withNameRules(kept, directory, executable);
}

/** The file that `-f path` writes, unless -x leaves it out. */
export async function selectFile(
  task: Task,
  whole: Value,
  selection: Selection,
  path: string,
): Promise<TreeFile | undefined> {
  const { member, strip, executables, excludes } = selection;
  if (whole.kind === 'blob' && member === undefined && strip + executables.length + excludes.length === 0) {
    return treeFile(path, whole.blob, executableName.test(path));
  }
  const name = posix.basename(path);
  if ((await matcher(excludes))(name)) return undefined;
  const blob = await asBlob(task, await selectValue(task, whole, selection));
  return treeFile(path, blob, executableName.test(path) || (await matcher(executables))(name));
}

/** Makes executable the files whose names say so, and any that `also` matches. */
export const withNameRules = (tree: Tree, directory: string, also?: (path: string) => boolean): Tree =>
  tree.map((entry) =>
    entry.type === 'file' && (executableName.test(`${directory}/${entry.path}`) || also?.(entry.path))
      ? treeFile(entry.path, entry, true)
      : entry,
  );
