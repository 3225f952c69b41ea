// A workspace is a directory `cache/workspaces/1-DIGEST-NUMBER` that holds `root`, where steps run, `contents` and
// `parcels` (see contents.ts and parcel-update.ts), and one empty file named `free` or `held.OWNER`. Renaming that
// file takes the workspace, also from a process that has died: of several that try, the system lets one succeed.
// Windows may let two, so there they take turns at the empty file `turn`.
import {
  closeSync,
  constants,
  mkdirSync,
  openSync,
  readdirSync,
  realpathSync,
  renameSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { errorCode } from '../model/diagnostic.js';
import { sha256 } from '../model/digest.js';
import { temporaryName } from '../system/atomic.js';
import { mayBeRunning, ownerName } from '../system/owner.js';
import { removeTree } from '../system/scratch.js';
import { lstatIfAny, tickOf } from '../system/stamp.js';
import { isInUse, patiently } from '../system/rename.js';

const [free, held] = ['free', 'held.'];

export interface Lease {
  directory: string;
  /** By the file system's clock, a time later than all that the last step wrote. Undefined if none ended here. */
  freeSince: number | undefined;
  release(): void;
}

/** libuv's flag for opening a file on Windows that nobody else may have open. */
const unshared = 0x10000000;

function take(directory: string): Lease | undefined {
  const mine = join(directory, held + ownerName(Date.now()));
  let turn: number | undefined;
  try {
    if (process.platform === 'win32')
      turn = patiently(() =>
        openSync(join(directory, 'turn'), constants.O_CREAT | constants.O_RDWR | unshared),
      );
    const isOpen = (name: string) =>
      name === free || (name.startsWith(held) && !mayBeRunning(name.slice(held.length)));
    const name = readdirSync(directory).find(isOpen);
    if (name === undefined) return undefined;
    const stats = name === free ? lstatIfAny(join(directory, name)) : undefined;
    patiently(() => renameSync(join(directory, name), mine));
    const release = () => void (lstatIfAny(mine) && patiently(() => renameSync(mine, join(directory, free))));
    return { directory, freeSince: stats && stats.ctimeMs + tickOf(stats), release };
  } catch (error) {
    if (errorCode(error) === 'ENOENT' || errorCode(error) === 'ENOTDIR') return undefined;
    throw error;
  } finally {
    if (turn !== undefined) closeSync(turn);
  }
}

/** It appears with its file in it, so that it is never seen without one. */
function create(directory: string): void {
  const temporary = temporaryName(directory);
  mkdirSync(temporary);
  try {
    writeFileSync(join(temporary, free), '');
    patiently((failures) => (failures > 0 && lstatIfAny(directory)) || renameSync(temporary, directory));
  } catch (error) {
    removeTree(temporary);
    if (!lstatIfAny(directory)) throw error;
  }
}

/** The first workspace of that name that nobody is using. It never waits: if all are in use, there is one more. */
export function leaseWorkspace(cache: string, name: string): Lease {
  mkdirSync(join(cache, 'workspaces'), { recursive: true });
  const prefix = join(realpathSync(join(cache, 'workspaces')), `1-${sha256(name).slice(0, 16)}-`);
  for (let number = 0; ; number++) {
    if (!lstatIfAny(prefix + number)) create(prefix + number);
    const lease = take(prefix + number);
    if (lease) return lease;
  }
}

/** Returns false, and leaves it, if a step is using it. */
export function removeWorkspace(directory: string): boolean {
  const isHeld = () => readdirSync(directory).some((name) => name === free || name.startsWith(held));
  const aside = temporaryName(directory);
  try {
    if (!take(directory) && lstatIfAny(directory)?.isDirectory() && isHeld()) return false;
    renameSync(directory, aside);
  } catch (error) {
    if (isInUse(error)) return false;
    if (errorCode(error) !== 'ENOENT') throw error;
  }
  removeTree(aside);
  return true;
}
