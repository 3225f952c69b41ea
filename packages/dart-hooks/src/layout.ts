// A hook runs in a copy of its package, with everything else under `work`. Its paths mean nothing once
// it has ended, so a result holds sites instead: `packages/NAME/PATH`, `out/NAME/PATH`, or a path of
// this machine, which is absolute.
import { isAbsolute, posix, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { DartPackage } from './packages.js';

export const work = '.dart_tool/formwork';

/** Stands for the action's directory in metadata. It reads as a path, so YAML quotes it as one. */
export const rootMark = '/FORMWORK_ACTION_ROOT';

export type Site = { area: 'packages' | 'out'; name: string; path: string } | { area: 'host'; path: string };

export function parseSite(site: string): Site {
  if (isAbsolute(site)) return { area: 'host', path: site };
  const [area, name = '', ...path] = site.split('/');
  return { area: area === 'out' ? 'out' : 'packages', name, path: path.join('/') || '.' };
}

function pathOf(written: string): string {
  try {
    return written.startsWith('file:') ? fileURLToPath(written) : written;
  } catch {
    return written;
  }
}

/** The site of a path that the hook of `pkg` wrote while it ran in `root`. A relative one starts at `base`. */
export function siteOf(written: string, pkg: DartPackage, root: string, base = '.'): string {
  const path = pathOf(written);
  const inside = posix.relative(root, posix.resolve(root, base, path));
  if (inside === '..' || inside.startsWith('../')) return resolve(pkg.root, base, path);
  const isLaidOut =
    /^(?:packages|out)\/./.test(inside.slice(work.length + 1)) && inside.startsWith(`${work}/`);
  return isLaidOut ? inside.slice(work.length + 1) : posix.join('packages', pkg.name, inside);
}

/** Metadata as another package's hook must see it, in whose directory this package is one among others. */
export function portableMetadata<T>(metadata: T, pkg: DartPackage, root: string): T {
  const [first = '', ...rest] = JSON.stringify(metadata).split(JSON.stringify(root).slice(1, -1));
  const moved = rest.map((after) =>
    after.startsWith(`/${work}/`) ? after : `/${work}/packages/${pkg.name}${after}`,
  );
  return JSON.parse([first, ...moved].join(rootMark)) as T;
}
