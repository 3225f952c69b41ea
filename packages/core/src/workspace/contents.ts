// What was put in a step's directory. Nothing in it is believed unless the file still has its stamp, so an account
// that is old or lost costs only time. A workspace keeps it as JSON, `[time, entries]`.
import { readFileSync, type Stats } from 'node:fs';
import { writeAtomically } from '../system/atomic.js';
import { surelyHasStamp } from '../system/quick-stamp.js';
import { type Stamp, tickOf } from '../system/stamp.js';

export type Written = readonly [
  path: string,
  /** As `entryContent` gives it. */
  content: string,
  mode: number,
  owner: string,
  inode: number,
  size: number,
  modified: number,
  changed: number,
];

const [stampAt, changedAt] = [4, 7] as const;

/** The `content` of a directory, and that of a parcel, of which nothing more is written down here. */
export const [directory, parcel] = ['/', '//'];

export const isDirectory = ([, content]: Written) => content === directory || content === parcel;
export const stampIn = ([, , , , inode, size, modified, changed]: Written): Stamp => [
  inode,
  size,
  modified,
  changed,
];

export interface Contents {
  entries: Map<string, Written>;
  /** When the directory was handed to a step. What was written just before may have changed within the same tick. */
  time: number;
}

export const noContents = (): Contents => ({ entries: new Map(), time: 0 });

export const ownerOf = ({ uid, gid }: Stats) => `${uid}:${gid}`;

export function written(path: string, content: string, stats: Stats): Written {
  return [path, content, stats.mode, ownerOf(stats), stats.ino, stats.size, stats.mtimeMs, stats.ctimeMs];
}

export function hasStamp([, , mode, , inode, size, modified, changed]: Written, stats: Stats): boolean {
  return (
    stats.ctimeMs === changed &&
    stats.mtimeMs === modified &&
    stats.ino === inode &&
    stats.size === size &&
    stats.mode === mode
  );
}

/** A quicker look, for what was written well before `time`, so that any change since has moved its stamp. */
export function isSurelyIntact(known: Written, path: string, time: number): boolean {
  const ctimeMs = known[changedAt];
  return (
    ctimeMs + tickOf({ ctimeMs }) < time &&
    surelyHasStamp(path, 'lstat', known as readonly unknown[] as number[], stampAt)
  );
}

export function readContents(file: string): Contents {
  try {
    const [time, entries] = JSON.parse(readFileSync(file, 'utf8')) as [number, Written[]];
    const isSound =
      typeof time === 'number' && entries.every((each) => Array.isArray(each) && typeof each[0] === 'string');
    return isSound ? { time, entries: new Map(entries.map((each) => [each[0], each])) } : noContents();
  } catch {
    return noContents();
  }
}

export function saveContents(file: string, { time, entries }: Contents): void {
  writeAtomically(file, JSON.stringify([time, [...entries.values()]]));
}
