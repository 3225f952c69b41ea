import { realpathSync } from 'node:fs';
import { delimiter, isAbsolute, join, sep } from 'node:path';
import { ActionPath } from './action-path.js';
import { type Action, ACTION_ROOT, HOST_PATH } from '../model/action.js';
import type { Build } from '../contract/build.js';
import { settleAll } from '../system/limiter.js';
import { isOutOfReach, MachineDigests } from './machine-file.js';
import { type FoundProgram, programKind, scriptProgramsKind, searchedDirectories } from './program-search.js';
import { scriptWords } from './script-words.js';
import { type Stamp, stampOf, statIfAny, unknownStamp } from '../system/stamp.js';
import type { Task } from '../contract/task.js';
import type { HostProgram } from '../contract/execution.js';

/** The stamp under which the file has the digest that was found, perhaps by an earlier build. */
async function stampFor(build: Build, { path, sha256 }: FoundProgram): Promise<Stamp> {
  const stats = statIfAny(path);
  try {
    const same = stats && (await MachineDigests.of(build).digest(path, stats)) === sha256;
    return same ? stampOf(stats) : unknownStamp;
  } catch (error) {
    if (isOutOfReach(error)) return stampOf(stats);
    throw error;
  }
}

async function stamped(build: Build, found: FoundProgram): Promise<HostProgram> {
  const { path, sha256 } = found;
  const stamps = build.local(stampFor, () => new Map<string, Promise<Stamp>>());
  const key = `${sha256} ${path}`;
  if (!stamps.has(key)) stamps.set(key, stampFor(build, found));
  return { path, sha256, stamp: await stamps.get(key)! };
}

/** Finds a program on this machine as a shell would. `search` is a `PATH`, in which `HOST_PATH` may stand. */
export async function findProgram(
  parent: Task,
  name: string,
  search = HOST_PATH,
): Promise<HostProgram | null> {
  const found = await parent.ask(programKind, { name, search });
  return found && stamped(parent.build, found);
}

/** A program in the project counts by its path from there, so that all checkouts have one key. */
function identityOf(build: Build, { sha256, locations }: FoundProgram): string {
  const project = build.local(identityOf, () => realpathSync.native(build.settings.projectDirectory) + sep);
  const shown = locations.map((path) => (path.startsWith(project) ? path.slice(project.length) : path));
  return `${sha256} ${shown.join(' -> ')}`;
}

/** As a shell does that passes over the programs that it cannot reach. */
async function firstReached(task: Task, name: string, search: string, reaches?: (path: string) => boolean) {
  for (;;) {
    const found = await task.ask(programKind, { name, search: isAbsolute(name) ? '' : search });
    if (!found || !reaches || reaches(found.path)) return found;
    const directories = searchedDirectories(task, search);
    const rest = directories.filter((directory) => join(directory, name) !== found.path);
    if (isAbsolute(name) || rest.length === directories.length) return null;
    search = rest.join(delimiter);
  }
}

/**
 * `programs` has, for each command, the host program that it names, or null if it names a file of the action's
 * own or nothing that exists yet. After those come the programs that the commands' scripts may run, less those
 * that the executor says a script never `reaches`. `identity` has the content and location of all, for an `Execution`.
 */
export async function hostPrograms(task: Task, action: Action, reaches?: (path: string) => boolean) {
  const { build } = task;
  const path = new ActionPath(action);
  const named: [name: string, program: FoundProgram | null][] = [];
  for (const [name = ''] of action.commands) {
    const own = name.includes(ACTION_ROOT) || (!isAbsolute(name) && /[\\/]/.test(name));
    named.push([name, own ? null : await firstReached(task, name, path.search(name))]);
  }

  // The words become part of a task's key, which is stored, so none may come from a secret.
  const variables = { ...action.environment };
  for (const name of build.settings.passEnv) delete variables[name];
  const words = [...new Set(action.commands.flatMap((command) => scriptWords(command, variables)))];
  const names = words.length > 0 ? await task.ask(scriptProgramsKind, { words, search: path.search() }) : [];
  const found = await settleAll(names.map((name) => firstReached(task, name, path.search(name), reaches)));
  for (const [index, program] of found.entries()) if (program) named.push([names[index]!, program]);

  const programs: (HostProgram | null)[] = [];
  const identity: Record<string, string> = {};
  for (const [name, program] of named) {
    programs.push(program && (await stamped(build, program)));
    if (program) identity[`tool ${name}`] = identityOf(build, program);
  }
  return { programs, identity };
}

/** Whether this machine meets the constraints that it knows. Other names are for remote workers. */
export function meetsConstraints(build: Build, { platform }: Action): boolean {
  const { osFamily, isa } = build.settings.platform;
  return (
    (platform.OSFamily?.toLowerCase() ?? osFamily) === osFamily &&
    (platform.ISA?.toLowerCase() ?? isa) === isa
  );
}
