// Where each entry of a tree really goes. Links on disk are resolved here, before anything is written, so no
// link that the delivery itself makes or changes can lead a later entry astray.
import fs from 'node:fs';
import { basename, posix } from 'node:path';
import { BuildError, findNesting, statIfAny, temporaryName, type Tree, type TreeEntry } from '@formwork/core';
import { type Destination, inTheWay } from './destination.js';
import type { Ownership } from './ownership.js';
import { isSubpath } from './record.js';

export interface Layout {
  /** Each entry at its real path, with the path that it has in the tree. */
  entries: [TreeEntry, string][];
  /** The directories to make, parents first. */
  missing: string[];
  /** The owner's earlier files and links, where a directory is needed now. */
  displaced: string[];
  /** Links that lead to another directory of the destination. */
  followed: string[];
}

export function layOut(destination: Destination, ownership: Ownership, tree: Tree): Layout {
  const layout: Layout = { entries: [], missing: [], displaced: [], followed: [] };
  const resolved = new Map([['.', '.']]);

  const follow = (path: string, stats: fs.Stats): string => {
    const full = destination.full(path);
    if (!stats.isSymbolicLink() || !statIfAny(full)?.isDirectory())
      inTheWay(full, 'it is a file where the value has a directory');
    const target = destination.pathOf(fs.realpathSync.native(full));
    if (target !== '.' && !isSubpath(target))
      inTheWay(full, `it is a link that leads outside ${destination.root}`);
    layout.followed.push(path);
    return target;
  };
  const within = (path: string) => {
    const above = posix.dirname(path);
    const real = directory(above);
    return real === above ? path : posix.join(real, posix.basename(path));
  };
  const directory = (path: string): string => {
    if (resolved.has(path)) return resolved.get(path)!;
    let real = within(path);
    if (!destination.isDirectory(real)) {
      const stats = destination.lstat(real);
      const isOwn = ownership.entriesAt(real).some(({ content }) => content !== '/');
      if (stats && !(isOwn && (stats.isFile() || stats.isSymbolicLink()))) real = follow(real, stats);
      else {
        if (stats) layout.displaced.push(real);
        layout.missing.push(real);
      }
    }
    resolved.set(path, real);
    return real;
  };

  for (const entry of tree) {
    if (!isSubpath(entry.path)) {
      throw new BuildError({
        message: `the value has an entry \`${entry.path}\`, which is no path inside ${destination.root}`,
        hint: 'Paths in a value are relative, with `/` separators and without `.` or `..`.',
      });
    }
    const path = entry.type === 'directory' ? directory(entry.path) : within(entry.path);
    if (path !== '.') layout.entries.push([path === entry.path ? entry : { ...entry, path }, entry.path]);
  }
  checkOverlap(destination, layout);
  checkCase(destination, tree);
  return layout;
}

function checkOverlap(destination: Destination, { entries }: Layout): void {
  const seen = new Map<string, TreeEntry>();
  for (const [entry] of entries) {
    const other = seen.get(entry.path);
    if (other && (other.type !== 'directory' || entry.type !== 'directory'))
      inTheWay(destination.full(entry.path), 'two entries of the value lead there');
    seen.set(entry.path, entry);
  }
  const [inner, outer] = findNesting([...seen.values()]) ?? [];
  if (inner && outer)
    inTheWay(destination.full(inner.path), `the value has a ${outer.type} at ${outer.path}`);
}

/** Names that differ only by case would silently become one file on the usual disks of macOS and Windows. */
function checkCase(destination: Destination, tree: Tree): void {
  const seen = new Map<string, string>();
  const check = (path: string): boolean => {
    const other = seen.get(path.toLowerCase());
    seen.set(path.toLowerCase(), path);
    if (other === undefined) return path !== '.' && check(posix.dirname(path));
    if (other === path) return false;
    const probe = temporaryName(destination.full('probe'));
    fs.writeFileSync(probe, '');
    const folds = fs.existsSync(destination.full(basename(probe).toUpperCase()));
    fs.rmSync(probe);
    // Two directories may become one, as long as no two entries in them do.
    const isEntry = tree.some((entry) => entry.path === path || entry.path === other);
    if (folds && isEntry) inTheWay(destination.full(path), `this file system cannot tell it from ${other}`);
    return !folds;
  };
  // One answer that the file system tells them apart holds for all.
  tree.some(({ path }) => check(path));
}
