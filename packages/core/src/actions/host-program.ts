import { delimiter, isAbsolute, join } from 'node:path';
import { type Action, ACTION_ROOT, HOST_PATH } from '../model/action.js';
import type { Build } from '../engine/build.js';
import { BuildError, errorCode } from '../model/diagnostic.js';
import { digestFile } from '../sources/file-digest.js';
import { type Stamp, stampOf } from '../system/stamp.js';
import type { Task } from '../contract/task.js';

export interface HostProgram {
  path: string;
  sha256: string;
  /** Taken before the digest. */
  stamp: Stamp;
}

// A shell passes over a directory that it may not search, as when `su` keeps another user's PATH.
function statIfPermitted(task: Task, path: string) {
  try {
    return task.stat(path);
  } catch (error) {
    if (errorCode(error) === 'EACCES') return undefined;
    throw error;
  }
}

/** Finds a program on this machine as a shell would. `search` is a `PATH`, in which `HOST_PATH` may stand. */
export function findProgram(parent: Task, name: string, search = HOST_PATH): Promise<HostProgram | null> {
  return parent.need({ key: `program ${name} ${search}`, persist: true }, async (task) => {
    const directories = search.replaceAll(HOST_PATH, () => task.variable('PATH') ?? '').split(delimiter);
    const windows = process.platform === 'win32';
    const candidates = isAbsolute(name)
      ? [name]
      : directories.filter((each) => isAbsolute(each)).map((each) => join(each, name));
    for (const path of candidates.flatMap((each) =>
      windows ? [`${each}.exe`, `${each}.com`, each] : [each],
    )) {
      const stats = statIfPermitted(task, path);
      if (!stats?.isFile() || !(windows || stats.mode & 0o111)) continue;
      return { path, sha256: (await digestFile(task.build, path, stats)).sha256, stamp: stampOf(stats) };
    }
    return null;
  });
}

/**
 * For each command, the host program that it names, or null if it names a file of the action's own or
 * nothing that exists yet. `identity` has their digests, for an `Execution`.
 */
export async function hostPrograms(task: Task, action: Action) {
  const search = action.environment.PATH ?? '/usr/bin:/bin';
  const programs: (HostProgram | null)[] = [];
  const identity: Record<string, string> = {};
  for (const [name = ''] of action.commands) {
    const own = name.includes(ACTION_ROOT) || (!isAbsolute(name) && /[\\/]/.test(name));
    const program = own ? null : await findProgram(task, name, search);
    programs.push(program);
    if (program) identity[`tool ${name}`] = program.sha256;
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

/** The error for a command line that the system will not start. */
export function argumentsTooLong(label: string, limit: string): BuildError {
  return new BuildError({
    message: `${label} cannot start: ${limit}`,
    hint: "Pass the arguments in a response file: set the form's options.responsefile, or give the program a file that a precommand places.",
  });
}

/** Refuses a command that Linux would, with a better message. */
export function checkArgumentLengths(label: string, words: readonly string[]): void {
  const most = 128 * 1024;
  const long = words.find((word) => word.length * 3 >= most && Buffer.byteLength(word) >= most);
  if (long === undefined || process.platform !== 'linux') return;
  throw argumentsTooLong(
    label,
    `an argument or variable has ${Buffer.byteLength(long)} bytes, and the system's limit is ${most} (128 KiB)`,
  );
}
