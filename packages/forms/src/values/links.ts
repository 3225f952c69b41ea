// Reads through the links of a tree as if it were on disk, but never through one that leaves it.
import { BuildError, entryAt, sortTree, subtree, type Tree, type TreeFile, treeFile } from '@formwork/core';

const maxHops = 40;

/** Where `path` leads: another path, which is empty for the top and need not exist, or why there is none. */
export function resolvePath(tree: Tree, path: string): string | { problem: string } {
  const outside = { problem: 'that leads outside its directory' };
  const real: string[] = [];
  const pending = path.split('/');
  for (let hops = 0, part = pending.shift(); part !== undefined; part = pending.shift()) {
    if (part === '..' && real.pop() === undefined) return outside;
    if (part === '..' || part === '.' || part === '') continue;
    const entry = entryAt(tree, [...real, part].join('/'));
    if (entry?.type !== 'link') real.push(part);
    else if (entry.target.startsWith('/')) return outside;
    else if (++hops > maxHops) return { problem: 'to itself' };
    else pending.unshift(...entry.target.split('/'));
  }
  return real.join('/');
}

/** The files at or under `path`, with each link replaced by what it leads to. */
export function readThroughLinks(tree: Tree, path: string): Tree {
  const refuse = (link: string, problem: string): never => {
    throw new BuildError({
      message: `${link} is a link ${problem}`,
      hint: 'An object holds regular files. Leave the link out with -x.',
    });
  };
  const files: TreeFile[] = [];
  const visit = (shown: string, real: string, above: readonly string[]) => {
    if (above.includes(real)) refuse(shown, 'to a directory that holds it');
    const itself = entryAt(tree, real);
    const entries = real === '' ? tree : subtree(tree, real);
    if (!itself && entries.length === 0 && above.length > 0) refuse(shown, 'to nothing');
    for (const entry of itself ? [{ ...itself, path: '' }, ...entries] : entries) {
      const name = entry.path ? `${shown}/${entry.path}` : shown;
      if (entry.type === 'file') files.push(treeFile(name, entry));
      if (entry.type !== 'link') continue;
      const end = resolvePath(tree, `${real}/${entry.path}`);
      visit(name, typeof end === 'string' ? end : refuse(name, end.problem), [...above, real]);
    }
  };
  visit(path, path, []);
  return sortTree(files);
}
