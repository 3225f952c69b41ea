// Makes a directory in which a step has run hold just what `writeTree` would write, touching only what differs.
import { chmodSync, lstatSync, mkdirSync, readFileSync, readlinkSync, type Stats, utimesSync } from 'node:fs';
import type { Build } from '../contract/build.js';
import type { Action } from '../model/action.js';
import { sha256 } from '../model/digest.js';
import { entryContent, parentPath, type Tree, type TreeEntry } from '../model/tree.js';
import { smallFile } from '../system/file-content.js';
import { readEntries } from '../system/file-name.js';
import { tickOf } from '../system/stamp.js';
import {
  type Contents,
  directory,
  hasStamp,
  isDirectory,
  isSurelyIntact,
  ownerOf,
  parcel,
  type Written,
  written,
} from './contents.js';
import { directoriesOf, writableTree, writeEntries } from './tree-writer.js';

const quietly = { throwIfNoEntry: false } as const;

export class TreeUpdate {
  /** The paths at which the last step left something, or changed an input. */
  readonly tampered: string[] = [];
  private readonly wanted = new Map<string, string>();
  private readonly entries = new Map<string, Written>();
  /** The directories whose times must be set, and whether they have gained or lost an input. */
  private readonly touched = new Map<string, boolean>();

  /** `old` is what the last update of `root` gave. */
  constructor(
    private readonly build: Pick<Build, 'store' | 'scratch'>,
    private readonly root: string,
    private readonly old: Contents,
  ) {}

  /**
   * What is new or other than it was gets `time`, in seconds, as does a directory that has gained or lost an input.
   * What lies in the directories `kept` is left alone. Parcels are left to `updateParcels`, which is called once
   * their parents are there, and says which it may have made anew.
   */
  async run(
    action: Pick<Action, 'inputs' | 'directories' | 'parcels'>,
    kept: readonly string[],
    time: number,
    updateParcels?: () => Promise<string[]>,
  ): Promise<Contents> {
    const { wanted, entries } = this;
    const inputs = writableTree(action.inputs);
    const parcels = new Set(action.parcels?.map(({ path }) => path));
    const all = directoriesOf(inputs, [...action.directories, ...kept, ...parcels]);
    const needed = all.filter((path) => !parcels.has(path));
    for (const path of all) wanted.set(path, parcels.has(path) ? parcel : directory);
    for (const path of parcels) entries.set(path, [path, parcel, 0, '', 0, 0, 0, 0]);
    for (const entry of inputs) wanted.set(entry.path, entryContent(entry));

    // Parents come first, so that nothing below is reached through a link that a step left. What is dropped goes
    // before anything is made beside it, since the disk may take `Lib` and `lib` for one name.
    const dropped = this.droppedByParent();
    for (const path of needed) {
      this.mendDirectory(path, kept.includes(path));
      for (const child of dropped.get(path) ?? []) {
        this.build.scratch.clear(this.at(child[0]), isDirectory(child));
        this.touch(path, true);
      }
    }
    const missing = this.removeOutdated(inputs);
    for (const path of (await updateParcels?.()) ?? [])
      this.touch(parentPath(path), !this.old.entries.has(path));
    await writeEntries(this.build.store, missing, this.root, time);

    for (const { path } of missing)
      entries.set(path, written(path, wanted.get(path)!, lstatSync(this.at(path))));
    for (const [path, differs] of this.touched) {
      const before = differs ? undefined : this.old.entries.get(path);
      const seconds = before ? modifiedAt(before) / 1000 : time;
      utimesSync(this.at(path), seconds, seconds);
      entries.set(path, written(path, directory, lstatSync(this.at(path))));
    }
    return { entries, time: Date.now() };
  }

  private at(path: string): string {
    return path ? `${this.root}/${path}` : this.root;
  }

  private touch(path: string, differs: boolean): void {
    this.touched.set(path, differs || (this.touched.get(path) ?? false));
  }

  private isSettled(stats: Stats): boolean {
    return stats.ctimeMs + tickOf(stats) < this.old.time;
  }

  private droppedByParent(): Map<string, Written[]> {
    const dropped = new Map<string, Written[]>();
    for (const [path, known] of this.old.entries)
      if (!this.wanted.has(path) && !dropped.get(parentPath(path))?.push(known))
        dropped.set(parentPath(path), [known]);
    return dropped;
  }

  private mendDirectory(path: string, isKept: boolean): void {
    const at = this.at(path);
    const known = this.old.entries.get(path);
    const [, content, , owner] = known ?? [];
    const stats = lstatSync(at, quietly);
    const isNew = content !== directory;
    if (!stats?.isDirectory() || isNew || ownerOf(stats) !== owner) {
      if (stats) this.build.scratch.clear(at, stats.isDirectory());
      mkdirSync(at);
      chmodSync(at, 0o755);
      this.touch(path, isNew);
      if (path) this.touch(parentPath(path), isNew);
      return;
    }
    if (!hasStamp(known!, stats)) this.touch(path, false);
    else {
      this.entries.set(path, known!);
      if (this.isSettled(stats)) return;
    }
    if ((stats.mode & 0o7777) !== 0o755) chmodSync(at, 0o755);
    for (const { name, entry } of isKept ? [] : readEntries(at)) {
      const child = path ? `${path}/${name}` : name;
      if (this.wanted.has(child) || this.old.entries.has(child)) continue;
      this.tampered.push(child);
      this.build.scratch.clear(this.at(child), entry.isDirectory());
      this.touch(path, false);
    }
  }

  /** Returns the files and links that are to be written. */
  private removeOutdated(inputs: Tree): Tree {
    return inputs.filter((entry) => {
      if (entry.type === 'directory') return false;
      const { path } = entry;
      const known = this.old.entries.get(path);
      if (known?.[1] === this.wanted.get(path) && isSurelyIntact(known!, this.at(path), this.old.time)) {
        this.entries.set(path, known!);
        return false;
      }
      const stats = lstatSync(this.at(path), quietly);
      const isStamped = known && stats && hasStamp(known, stats);
      if (isStamped && known[1] === this.wanted.get(path) && (this.isSettled(stats) || this.holds(entry))) {
        this.entries.set(path, known);
        return false;
      }
      if (known && !isDirectory(known) && !isStamped) this.tampered.push(path);
      if (stats) this.build.scratch.clear(this.at(path), stats.isDirectory());
      this.touch(parentPath(path), !known);
      return true;
    });
  }

  private holds(entry: TreeEntry): boolean {
    if (entry.type === 'link') return readlinkSync(this.at(entry.path)) === entry.target;
    return (
      entry.type === 'file' &&
      entry.size <= smallFile &&
      sha256(readFileSync(this.at(entry.path))) === entry.sha256
    );
  }
}

const modifiedAt = ([, , , , , , modified]: Written) => modified;
