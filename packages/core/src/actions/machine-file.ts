// Files of this machine that steps use without having them as inputs: programs, system headers and the like.
import { readdirSync, type Stats } from 'node:fs';
import type { Build } from '../contract/build.js';
import { errorCode } from '../model/diagnostic.js';
import { sha256 } from '../model/digest.js';
import { digestFile } from '../sources/file-digest.js';
import { sameStamp, settledStamp, type Stamp } from '../system/stamp.js';
import { settleAll } from '../system/limiter.js';
import type { TaskKind } from '../contract/task.js';

/** Whether the error says only that this user cannot get at a path, which is then as good as absent. */
export function isOutOfReach(error: unknown): boolean {
  return ['EACCES', 'EPERM', 'ENOENT', 'ENAMETOOLONG'].includes(errorCode(error) ?? '');
}

const digestOfNames = (names: readonly string[]) =>
  `directory ${sha256(JSON.stringify(names.map((name) => name.replace(/\/$/, '')).sort()))}`;

/** Reads each file once in a build, unless its stamp changes. */
export class MachineDigests {
  private readonly known = new Map<string, { stamp: Stamp; digest: Promise<string> }>();

  private constructor(private readonly build: Build) {}

  static of(build: Build): MachineDigests {
    return build.local(MachineDigests, () => new MachineDigests(build));
  }

  /** `stats` must have been taken just now. A directory counts by the names in it, and a device as such. */
  async digest(path: string, stats: Stats): Promise<string> {
    if (stats.isDirectory()) return digestOfNames(readdirSync(path));
    if (!stats.isFile()) return 'special';
    const stamp = settledStamp(stats);
    let entry = this.known.get(path);
    if (!entry || !sameStamp(entry.stamp, stamp)) {
      entry = { stamp, digest: digestFile(this.build, path, stats).then((blob) => blob.sha256) };
      this.known.set(path, entry);
    }
    return entry.digest;
  }
}

/** The digest of what is at an absolute path, or null. All the steps that report a file share this task. */
export const machineFileKind: TaskKind<string, string | null> = {
  name: 'machine-file',
  async run(task, path) {
    try {
      const stats = task.stat(path);
      if (stats?.isDirectory()) return digestOfNames(task.list(path) ?? []);
      return stats ? await MachineDigests.of(task.build).digest(path, stats) : null;
    } catch (error) {
      if (isOutOfReach(error)) return null;
      throw error;
    }
  },
};

/** Many sources include the same system headers. With a task for the list, each has one edge and not hundreds. */
export const machineFilesKind: TaskKind<string[], (string | null)[]> = {
  name: 'machine-files',
  run: (task, paths) => settleAll(paths.map((path) => task.ask(machineFileKind, path))),
};
