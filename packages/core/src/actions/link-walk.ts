import { readlinkSync, type Stats } from 'node:fs';
import { dirname, parse, sep } from 'node:path';

const mostLinks = 40;
const separators = sep === '/' ? '/' : /[\\/]/;

/**
 * Finds the real path of an absolute one as the system does, calling `lstat` on every directory and link on
 * the way and on the file itself. Undefined if there is no such file.
 */
export function walkPath(path: string, lstat: (path: string) => Stats | undefined): string | undefined {
  let real = '';
  const pending: string[] = [];
  const follow = (target: string) => {
    const { root } = parse(target);
    if (root) real = root;
    pending.push(...target.slice(root.length).split(separators).reverse());
  };
  follow(path);
  for (let links = 0, name = pending.pop(); name !== undefined; name = pending.pop()) {
    if (name === '..') real = dirname(real);
    if (name === '..' || name === '.' || name === '') continue;
    const next = real.endsWith(sep) ? real + name : real + sep + name;
    const stats = lstat(next);
    if (!stats || links > mostLinks) return undefined;
    if (stats.isSymbolicLink()) {
      links++;
      follow(readlinkSync(next));
    } else real = next;
  }
  return real;
}
