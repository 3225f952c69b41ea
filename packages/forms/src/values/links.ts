import { BuildError, sortTree, type Tree, type TreeFile, treeFile } from '@formwork/core';

const maxHops = 40;

/** The files at or under `path`, with each link replaced by what it leads to, as if the tree were on disk. */
export function readThroughLinks(tree: Tree, path: string): Tree {
  const under = (top: string) =>
    tree.filter((entry) => entry.path === top || entry.path.startsWith(`${top}/`) || top === '');
  const links = new Map(
    tree.flatMap((entry) => (entry.type === 'link' ? [[entry.path, entry.target] as const] : [])),
  );
  const refuse = (link: string, problem: string): never => {
    throw new BuildError({
      message: `${link} is a link ${problem}`,
      hint: 'An object holds regular files. Leave the link out with -x.',
    });
  };

  const resolve = (link: string): string => {
    const real: string[] = [];
    const pending = link.split('/');
    for (let hops = 0, part = pending.shift(); part !== undefined; part = pending.shift()) {
      if (part === '..') real.pop();
      else if (part !== '.' && part !== '') real.push(part);
      const target = links.get(real.join('/'));
      if (target === undefined) continue;
      if (++hops > maxHops) refuse(link, 'to itself');
      real.pop();
      pending.unshift(...target.split('/'));
    }
    return real.join('/');
  };

  const files: TreeFile[] = [];
  const visit = (shown: string, real: string, above: readonly string[]) => {
    if (above.includes(real)) refuse(shown, 'to a directory that holds it');
    const entries = under(real);
    if (entries.length === 0 && above.length > 0) refuse(shown, 'to nothing');
    for (const entry of entries) {
      const name = shown + (real === '' ? `/${entry.path}` : entry.path.slice(real.length));
      if (entry.type === 'file') files.push(treeFile(name, entry));
      else if (entry.type === 'link') visit(name, resolve(entry.path), [...above, real]);
    }
  };
  visit(path, path, []);
  return sortTree(files);
}
