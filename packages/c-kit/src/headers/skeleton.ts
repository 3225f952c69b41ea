// The project's names without its content, which is all that a `__has_include` can tell.
import { realpathSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { exactSubpath, type TaskKind, type Tree, type TreeEntry, treeFile } from '@formwork/core';
import { Ignored, isNeverSource, isWithin } from '@formwork/target-kit';
import { realProject } from './outside.js';
import { listIfPermitted } from './search.js';

/** Bytes that are not UTF-8 come as these, and no tree can hold such a name. */
const misnamed = /[\p{Surrogate}\ufffd]/u;

/** A group of this name has a listing tell links, and what they lead to. */
const withKinds = /^[^/]+(?<kind>\/.*)?$/s;

/** Every file is empty. What git ignores is left out, unless it is in or on the way to one of the directories, or `true` is given. */
export const skeletonKind: TaskKind<string[] | true, Tree> = {
  name: 'c-skeleton',
  async run(task, searched) {
    const top = realProject(task);
    const empty = await task.build.store.putBytes('');
    const ignored = new Ignored(task);
    const entries: TreeEntry[] = [];
    const isSearched = (path: string) =>
      searched === true ||
      searched.some((each) => each !== '' && (isWithin(path, each) || isWithin(each, path)));
    const visit = (directory: string) => {
      for (const listed of listIfPermitted(task, join(top, directory), withKinds)) {
        const [name, slash, leadsTo] = listed.split('/') as [string, string?, string?];
        const kind = leadsTo ?? slash;
        const path = join(directory, name);
        if (isNeverSource(path) || misnamed.test(name) || exactSubpath(path) !== path) continue;
        if (kind === '' && ignored.has(path, true) && !isSearched(path)) continue;
        if (kind === undefined) entries.push(treeFile(path, empty));
        else if (kind === '') {
          entries.push({ type: 'directory', path });
          visit(path);
        } else if (kind === 'file' || kind === 'directory') addLink(path, kind);
      }
    };
    const addLink = (path: string, kind: string) => {
      const at = join(top, path);
      if (!task.lstat(at) || !task.stat(at)) return;
      const end = realpathSync.native(at);
      if (kind === 'file') entries.push(treeFile(path, empty));
      else if (isWithin(end, top))
        entries.push({ type: 'link', path, target: relative(dirname(at), end) || '.' });
    };
    visit('');
    return entries;
  },
};
