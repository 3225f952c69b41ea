// Headers behind a link that leaves the project. The copy of the project gets a mirror of just the files that are
// wanted, and the link leads there. So they are inputs like any other, in the sandbox and on a worker too.
import { readlinkSync, realpathSync } from 'node:fs';
import { dirname, isAbsolute, join, posix, relative } from 'node:path';
import { parentPath, type Task, type Tree, type TreeEntry, treeFile } from '@formwork/core';

/** Stands for `/`. */
export const outsideMirror = '.formwork-outside';
const mostHops = 40;

/** The absolute path that a path in the mirror stands for. Any other is left as it is. */
export const unmirrored = (path: string) =>
  path === outsideMirror || path.startsWith(`${outsideMirror}/`)
    ? path.slice(outsideMirror.length) || '/'
    : path;

export const realProject = (task: Task) =>
  task.build.local(realProject, () => realpathSync.native(task.build.settings.projectDirectory));

/** The path in the copy, for an absolute one without links. */
function inCopy(task: Task, at: string): string {
  const path = relative(realProject(task), at);
  return /^\.\.(?:\/|$)/.test(path) ? posix.join(outsideMirror, at).replace(/\/$/, '') : path;
}

const linkTo = (path: string, to: string): TreeEntry => ({
  type: 'link',
  path,
  target: posix.relative(`/${parentPath(path)}`, `/${to}`) || '.',
});

/** The file at `path` and all that is on the way to it. Undefined if `..` leaves the project, as no link can mend. */
export async function reachOutside(task: Task, path: string): Promise<Tree | undefined> {
  const top = realProject(task);
  const entries: TreeEntry[] = [];
  let [hops, climbsOut] = [0, false];
  // The text of a link is replaced by where it ends, so only the names of `path` itself must work in the copy.
  const follow = (from: string, text: string, isLinkText: boolean): string => {
    let at = isAbsolute(text) ? '/' : from;
    for (const name of text.split('/').filter((each) => each !== '' && each !== '.')) {
      climbsOut ||= !isLinkText && name === '..' && at === top;
      at = join(at, name);
      if (name !== '..' && task.lstat(at)?.isSymbolicLink() && ++hops <= mostHops) {
        const link = inCopy(task, at);
        at = follow(dirname(at), readlinkSync(at), true);
        if (!isLinkText) entries.push(linkTo(link, inCopy(task, at)));
      }
      if (isLinkText || !task.stat(at)?.isDirectory()) continue;
      if (at !== top) entries.push({ type: 'directory', path: inCopy(task, at) });
      else if (name === posix.basename(top)) entries.push(linkTo(posix.join(outsideMirror, top), ''));
    }
    return at;
  };
  const end = follow(top, unmirrored(path), false);
  const bytes = climbsOut ? undefined : task.readFile(end);
  if (!bytes) return undefined;
  const isExecutable = ((task.stat(end)?.mode ?? 0) & 0o100) !== 0;
  return [...entries, treeFile(inCopy(task, end), await task.build.store.putBytes(bytes), isExecutable)];
}
