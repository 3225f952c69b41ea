// Keeps a workspace's parcels up to date. A step can write to its inputs, and only a file's stamp can tell whether
// it has, so each file costs one `stat`. It costs nothing else while its parcel's seal holds.
//
// A workspace's `parcels/seals` is JSON, a `Seal` for each path. Beside it lie the `Contents` of each parcel, which are
// read only to mend it. Like those, a seal that is old or lost costs only time.
import { lstatSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import type { Build } from '../contract/build.js';
import type { Parcel } from '../model/action.js';
import { sha256 } from '../model/digest.js';
import { writeAtomically } from '../system/atomic.js';
import { surelyHasStamp } from '../system/quick-stamp.js';
import { tickOf } from '../system/stamp.js';
import { type Contents, isDirectory, readContents, saveContents, stampIn } from './contents.js';
import { contentOf } from './parcels.js';
import { TreeUpdate } from './tree-update.js';

/** The paths, directories first, are joined by NUL. Their stamps are doubles, in base 64. */
type Seal = [manifest: string, directories: number, paths: string, stamps: string];

/** A coarser clock is not waited for, and the next step seals the parcel. */
const longestWait = 25;

function sealOf({ manifest }: Parcel, { entries }: Contents): Seal {
  const all = [...entries.values()];
  const directories = all.filter(isDirectory);
  const ordered = directories.concat(all.filter((each) => !isDirectory(each)));
  const stamps = Buffer.from(Float64Array.from(ordered.flatMap(stampIn)).buffer).toString('base64');
  return [manifest.sha256, directories.length, ordered.map(([path]) => path).join('\0'), stamps];
}

function holds([, directories, paths, encoded]: Seal, root: string): boolean {
  const stamps = new Float64Array(new Uint8Array(Buffer.from(encoded, 'base64')).buffer);
  return paths
    .split('\0')
    .every((path, at) =>
      surelyHasStamp(`${root}/${path}`, at < directories ? 'list' : 'lstat', stamps, 4 * at),
    );
}

/** From this time on, any change to them moves a stamp. */
function settledAt({ entries }: Contents): number {
  let time = 0;
  for (const each of entries.values())
    time = Math.max(time, stampIn(each)[3] + tickOf({ ctimeMs: stampIn(each)[3] }));
  return time + 1;
}

export class ParcelUpdate {
  /** The paths at which the last step left something, or changed an input. */
  readonly tampered: string[] = [];
  private readonly sealsFile: string;

  /** `directory` is where the accounts are kept. */
  constructor(
    private readonly build: Pick<Build, 'store' | 'scratch'>,
    private readonly root: string,
    private readonly directory: string,
  ) {
    this.sealsFile = join(directory, 'seals');
  }

  /** Their parents must exist. Returns the paths of those that it had to look into. `time` is as for `TreeUpdate`. */
  async run(parcels: readonly Parcel[], time: number): Promise<string[]> {
    const old = this.readSeals();
    const seals = new Map<string, Seal>();
    const updated: [Parcel, Contents][] = [];
    for (const parcel of parcels) {
      const seal = old.get(parcel.path);
      if (this.isIntact(parcel, seal)) seals.set(parcel.path, seal!);
      else updated.push([parcel, await this.update(parcel, time)]);
      old.delete(parcel.path);
    }
    for (const path of old.keys()) rmSync(this.contentsFile(path), { force: true });
    if (updated.length + old.size === 0) return [];

    const wait =
      updated.reduce((latest, [, contents]) => Math.max(latest, settledAt(contents)), 0) - Date.now();
    if (wait > 0 && wait <= longestWait) await setTimeout(wait + 1);
    for (const [parcel, contents] of updated) {
      const now = Date.now();
      saveContents(this.contentsFile(parcel.path), { ...contents, time: now });
      seals.set(parcel.path, now >= settledAt(contents) ? sealOf(parcel, contents) : ['', 0, '', '']);
    }
    writeAtomically(this.sealsFile, JSON.stringify([...seals]));
    return updated.map(([{ path }]) => path);
  }

  private isIntact({ path, manifest }: Parcel, seal: Seal | undefined): boolean {
    try {
      const at = `${this.root}/${path}`;
      return seal?.[0] === manifest.sha256 && lstatSync(at).isDirectory() && holds(seal, at);
    } catch {
      return false;
    }
  }

  private async update(parcel: Parcel, time: number): Promise<Contents> {
    const { build } = this;
    const update = new TreeUpdate(
      build,
      `${this.root}/${parcel.path}`,
      readContents(this.contentsFile(parcel.path)),
    );
    const contents = await update.run(
      { inputs: await contentOf(build.store, parcel), directories: [] },
      [],
      time,
    );
    for (const path of update.tampered) this.tampered.push(`${parcel.path}/${path}`);
    return contents;
  }

  private contentsFile(path: string): string {
    return join(this.directory, sha256(path).slice(0, 32));
  }

  private readSeals(): Map<string, Seal> {
    try {
      return new Map(JSON.parse(readFileSync(this.sealsFile, 'utf8')) as [string, Seal][]);
    } catch {
      return new Map();
    }
  }
}
