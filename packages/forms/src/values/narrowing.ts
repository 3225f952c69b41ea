// What -m and -n make of a value.
import { posix } from 'node:path';
import {
  type BlobRef,
  BuildError,
  didYouMean,
  entryAt,
  findNesting,
  isBuildError,
  listSome,
  type Place,
  sortTree,
  subtree,
  type Task,
  tidyTree,
  type TreeFile,
  type Value,
} from '@formwork/core';
import { checkLinks, listZip, openDemandedZip, openZip, type TreeValue } from './archives.js';
import { readThroughLinks, resolvePath } from './links.js';

export interface Selection {
  /** What the value is, for errors. */
  what: string;
  /** For -d, the name of a value that is no zip; without one, such a value is an error. */
  plainName: string | undefined;
  strip: number;
  member: string | undefined;
  /** The member with its backslashes taken as part of a name, which only a verbatim value can have. */
  exactMember?: string | undefined;
  executables: readonly string[];
  excludes: readonly string[];
  place: Place;
  memberPlace: Place;
}

/** Reading one member of a zip costs a pass over its index, so past this many the whole zip is opened once. */
const membersReadAlone = 16;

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

/** Whatever is wrong shows again, with its place, when the whole zip is opened. */
function passOver(error: unknown): undefined {
  if (isBuildError(error)) return undefined;
  throw error;
}

export function notZip(what: string, option: string, place: Place): never {
  throw new BuildError({
    message: `${what} is not a zip archive, so ${option} cannot open it`,
    location: place(),
    hint: 'Use -f to get it as a file. To unpack another kind of archive, run tar or the like in a form.',
  });
}

/** Undefined for bytes that are no zip. */
export async function open(task: Task, value: Value, selection: Selection): Promise<TreeValue | undefined> {
  if (value.kind === 'tree') return value;
  // Where plain bytes will do too, the specification goes by the header.
  const isDemanded =
    selection.plainName === undefined || selection.member !== undefined || selection.strip > 0;
  return located(selection, (isDemanded ? openDemandedZip : openZip)(task, value.blob));
}

export function fileValue(
  { sha256, size, executable }: TreeFile,
  verbatim: boolean | undefined,
): Value & { kind: 'blob' } {
  const blob = { sha256, size };
  return verbatim
    ? { kind: 'blob', blob, verbatim, ...(executable && { executable }) }
    : { kind: 'blob', blob };
}

/** By the levels stripped, since many members may be taken with the same -n. */
const strippedValues = new WeakMap<TreeValue, TreeValue[]>();

export async function stripLevels(value: TreeValue, selection: Selection): Promise<TreeValue> {
  const { strip, what, place } = selection;
  const known = strip === 0 ? value : strippedValues.get(value)?.[strip];
  if (known) return known;
  const { tree, verbatim } = value;
  const stripped = (verbatim ? tidyTree : sortTree)(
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
  const result = { ...value, tree: stripped };
  if (!verbatim && stripped.some(({ type }) => type === 'link'))
    await located(selection, checkLinks(stripped));
  strippedValues.set(value, Object.assign(strippedValues.get(value) ?? [], { [strip]: result }));
  return result;
}

/** A member that is a link stands for what it leads to. */
function verbatimMember({ tree }: TreeValue, member: string, selection: Selection): Value | undefined {
  const path = resolvePath(tree, member);
  const refuse = (problem: string): never => {
    throw new BuildError({
      message: `the member \`${member}\` of ${selection.what} is behind a link ${problem}`,
      location: selection.memberPlace(),
      hint: 'Take the directory that holds the link, and it stays a link.',
    });
  };
  if (typeof path !== 'string') return refuse(path.problem);
  const entry = entryAt(tree, path);
  if (entry?.type === 'file') return fileValue(entry, true);
  const inside = path === '' ? tree : subtree(tree, path);
  if (entry || inside.length > 0) return { kind: 'tree', tree: inside, verbatim: true };
  return entryAt(tree, member) && refuse('to nothing');
}

function memberOf(value: TreeValue | undefined, selection: Selection): Value | undefined {
  const { member = '', exactMember = member } = selection;
  if (!value) return undefined;
  if (value.verbatim)
    return verbatimMember(value, exactMember, selection) ?? verbatimMember(value, member, selection);
  const entry = entryAt(value.tree, member);
  const [file] = entry?.type === 'link' ? readThroughLinks(value.tree, member) : [entry];
  if (file?.type === 'file' && file.path === member) return fileValue(file, false);
  const inside = subtree(value.tree, member);
  return inside.length > 0 ? { kind: 'tree', tree: inside } : undefined;
}

/** One file of a zip, which may be large, or have other members that cannot be extracted. */
async function fileOfZip(task: Task, zip: BlobRef, selection: Selection): Promise<Value | undefined> {
  const asked = task.build.local(`members of ${zip.sha256}`, () => new Set<string | undefined>());
  if (asked.add(selection.member).size > membersReadAlone) {
    const whole = await openDemandedZip(task, zip).catch(passOver);
    if (whole && entryAt(whole.tree, selection.member!)?.type === 'file') return memberOf(whole, selection);
  }
  return memberOf(await openDemandedZip(task, zip, selection.member).catch(passOver), selection);
}

/** The member, and whether -n has been spent on finding it. */
async function pickMember(task: Task, value: Value, selection: Selection): Promise<[Value, boolean]> {
  const { member = '', exactMember = member, strip, what, memberPlace } = selection;
  const isPlain = strip === 0 && exactMember === member;
  const alone = value.kind === 'blob' && isPlain ? await fileOfZip(task, value.blob, selection) : undefined;
  if (alone) return [alone, false];
  const whole = (await open(task, value, selection)) ?? notZip(what, '-m', memberPlace);
  const plain = memberOf(whole, selection);
  if (plain) return [plain, false];
  const stripped = strip > 0 ? memberOf(await stripLevels(whole, selection), selection) : undefined;
  if (stripped) return [stripped, true];
  const all = value.kind === 'tree' ? value.tree.map(({ path }) => path) : await listZip(task, value.blob);
  throw new BuildError({
    message: `${what} has no member \`${exactMember}\``,
    location: memberPlace(),
    hint: didYouMean(member, all) ?? `It has ${listSome(all) || 'none'}.`,
  });
}

/** The value after -m, and what is left to do to it. */
export async function narrow(task: Task, value: Value, selection: Selection): Promise<[Value, Selection]> {
  const { member, exactMember = member, what } = selection;
  if (member === undefined) return [value, selection];
  const [picked, stripped] = await pickMember(task, value, selection);
  const rest = {
    ...selection,
    what: `${member} of ${what}`,
    member: undefined,
    plainName: posix.basename(picked.verbatim ? exactMember! : member),
  };
  return [picked, stripped ? { ...rest, strip: 0 } : rest];
}
