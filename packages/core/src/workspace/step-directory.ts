// Where a step runs. Making and removing directories and copies costs more than a small step does, so a directory
// that has served one step is brought up to date for the next: within a build, or in a workspace, across builds.
import { mkdirSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import type { Build } from '../contract/build.js';
import type { ExecutionContext } from '../contract/execution.js';
import type { Action } from '../model/action.js';
import { parentPath, type Tree } from '../model/tree.js';
import { removeTree } from '../system/scratch.js';
import { type Contents, noContents, readContents, saveContents } from './contents.js';
import { leaseWorkspace } from './lease.js';
import { ParcelUpdate } from './parcel-update.js';
import { unpacked } from './parcels.js';
import { TreeUpdate } from './tree-update.js';
import { inputTime } from './tree-writer.js';
import { isInUse } from '../system/rename.js';

/** A directory on this machine that is laid out for one action. */
export interface StepDirectory {
  path: string;
  /**
   * Call it once the outputs are collected. `deserted` says whether no process that the step started is still in
   * there, and is undefined if that cannot be told.
   */
  close(deserted: boolean | undefined): void;
}

type Context = Pick<ExecutionContext, 'build' | 'rebuild'>;

/** From this many inputs on, it is cheaper to check last time's copies than to make and remove new ones. */
export const manyInputs = 128;

const within = (path: string, directory: string) => `${path}/`.startsWith(`${directory}/`);

const isUnder = (prefix: string) => (entry: { path: string }) => entry.path.startsWith(prefix);

/** The deepest directory that holds most of a tree. Steps that have the same one probably have most files in common. */
function bulkOf(tree: Tree): string {
  let path = parentPath(tree[tree.length >> 1]!.path);
  const count = () => tree.reduce((sum, entry) => sum + Number(entry.path.startsWith(`${path}/`)), 0);
  while (path !== '' && count() * 2 < tree.length) path = parentPath(path);
  return path;
}

function workspaceName({ workspace, inputs, parcels, access }: Action): string | undefined {
  if (workspace) return JSON.stringify([workspace.name, workspace.directories]);
  // What a step with credentials leaves behind is not kept.
  if (access) return undefined;
  const largest = parcels?.toSorted((a, b) => b.manifest.size - a.manifest.size)[0];
  if (largest) return `parcel ${largest.path}`;
  return inputs.length >= manyInputs ? `inputs ${bulkOf(inputs)}` : undefined;
}

/** Lays out an action's directories and inputs. Each `executor` has workspaces of its own. */
export function openStepDirectory(
  action: Action,
  context: Context,
  executor: string,
): Promise<StepDirectory> {
  const { settings, ignoresCache } = context.build;
  const name = ignoresCache ? undefined : workspaceName(action);
  if (name === undefined) return inScratch(action, context.build);
  return inWorkspace(action, context, JSON.stringify([settings.projectDirectory, executor, name])).catch(
    // On Windows, a program that an earlier step left running holds on to its files.
    (error: unknown) => (isInUse(error) ? inScratch(action, context.build) : Promise.reject(error)),
  );
}

async function inScratch(given: Action, build: Build): Promise<StepDirectory> {
  const { scratch } = build;
  const action = given.parcels ? await unpacked(build.store, given) : given;
  const spare = build.local(inScratch, (): { path: string; contents: Contents }[] => []);
  const used = spare.pop();
  // A new name, so that a path which an earlier step told to anyone leads nowhere.
  const path = scratch.path();
  if (used) renameSync(used.path, path);
  try {
    const contents = await new TreeUpdate(build, path, used?.contents ?? noContents()).run(
      action,
      [],
      inputTime,
    );
    const close = (deserted?: boolean) =>
      deserted && !action.access && !build.ignoresCache
        ? void spare.push({ path, contents })
        : scratch.discard(path);
    return { path, close };
  } catch (error) {
    scratch.discard(path);
    throw error;
  }
}

async function inWorkspace(
  action: Action,
  { build, rebuild }: Context,
  name: string,
): Promise<StepDirectory> {
  const { directory, freeSince, release } = leaseWorkspace(build.settings.directories.cache, name);
  const [path, file] = [join(directory, 'root'), join(directory, 'contents')];
  const kept = action.workspace?.directories ?? [];
  try {
    // A step that was killed may have left a tool's cache half written.
    const startsOver = freeSince === undefined || rebuild;
    if (startsOver) removeTree(file);
    const update = new TreeUpdate(build, path, readContents(file));
    const time = action.workspace ? Math.ceil(Math.max(Date.now(), freeSince ?? 0)) / 1000 : inputTime;
    const parcels = new ParcelUpdate(build, path, join(directory, 'parcels'));
    const contents = await update.run(action, kept, time, () => parcels.run(action.parcels ?? [], time));

    // A tool's cache may count on what it wrote among the inputs, which has just been undone.
    const isBare = (directory: string) =>
      ![...action.inputs, ...(action.parcels ?? [])].some(isUnder(`${directory}/`));
    const expected = kept.length > 0 ? [...action.outputs, ...action.directories.filter(isBare)] : [];
    const isUndone = [...update.tampered, ...parcels.tampered].some(
      (each) => !expected.some((above) => within(each, above)),
    );
    for (const each of isUndone ? kept : []) {
      build.scratch.clear(join(path, each), true);
      mkdirSync(join(path, each), 0o755);
    }
    saveContents(file, contents);
  } catch (error) {
    release();
    throw error;
  }
  const close = (deserted?: boolean) => {
    // Without the account, the next step starts with nothing.
    if (deserted === false) removeTree(file);
    release();
  };
  return { path, close };
}
