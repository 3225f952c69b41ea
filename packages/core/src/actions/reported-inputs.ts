// The content of the files that a step reported, after it has run and before its trace is used.
import type { Stats } from 'node:fs';
import { isAbsolute, sep } from 'node:path';
import { walkPath } from './link-walk.js';
import { isOutOfReach, type MachineDigests, machineFilesKind } from './machine-file.js';
import { lstatIfAny, sameStamp, stampOf, statIfAny, tickOf } from '../system/stamp.js';
import type { Digests } from './step.js';
import type { Sought } from '../contract/execution.js';
import type { Task } from '../contract/task.js';

/** A file of which it cannot be said what the step found in it. */
export interface Unsure {
  path: string;
  problem: 'changed' | 'missing';
}

/** Whether the entry may have been written, replaced or moved to where it is since `time`. */
function touchedSince(stats: Stats, time: number): boolean {
  // A name that comes or goes in a directory sets both of its times, while moving it sets only one.
  if (stats.isDirectory() && stats.ctimeMs === stats.mtimeMs) return false;
  return stats.ctimeMs > time - tickOf(stats);
}

/** In a trace, a reported path is absolute, or relative to the project of whoever reads it. */
export class ReportedInputs {
  private readonly project: string;

  constructor(
    private readonly digests: MachineDigests,
    projectDirectory: string,
  ) {
    this.project = projectDirectory.endsWith(sep) ? projectDirectory : projectDirectory + sep;
  }

  /** The digests as this build sees them, null for a file that is not there. `task` then depends on them. */
  async current(task: Task, paths: readonly string[]): Promise<(string | null)[]> {
    const absolute = paths.map((path) => (isAbsolute(path) ? path : this.project + path));
    return paths.length === 0 ? [] : task.ask(machineFilesKind, absolute);
  }

  /** A directory in which a name may have come or gone since `started`. */
  disturbed({ directories }: Sought, started: number): string | undefined {
    return directories.find((path) => {
      const stats = statIfAny(path);
      return stats && stats.mtimeMs > started - tickOf(stats);
    });
  }

  /**
   * What a step that started at `started` found in these files. Which files it would read was not known
   * beforehand, so the proof is that none of them, and nothing on the way to one, has been touched since.
   */
  async afterRun(paths: readonly string[], started: number): Promise<Digests | Unsure> {
    const seen = new Map<string, Stats | undefined>();
    const found: Digests = [];
    for (const path of paths) {
      let touched = false;
      const lstat = (each: string) => {
        const stats = seen.get(each) ?? lstatIfAny(each);
        seen.set(each, stats);
        if (stats && touchedSince(stats, started)) touched = true;
        return stats;
      };
      try {
        const real = isAbsolute(path) ? walkPath(path, lstat) : undefined;
        const stats = real === undefined ? undefined : lstat(real);
        if (!stats) return { path, problem: 'missing' };
        if (touched || (stats.isDirectory() && stats.mtimeMs > started - tickOf(stats)))
          return { path, problem: 'changed' };
        const digest = await this.digests.digest(path, stats);
        if (!sameStamp(stampOf(stats), stampOf(statIfAny(path)))) return { path, problem: 'changed' };
        found.push([path, digest]);
        // From another checkout, the same step may read this very file or that checkout's own. Both count.
        if (path.startsWith(this.project)) found.push([path.slice(this.project.length), digest]);
      } catch (error) {
        if (!isOutOfReach(error)) throw error;
        return { path, problem: 'missing' };
      }
    }
    return found;
  }
}
