// The code that this process has loaded, so that an edit of a plugin, or of anything that it imports, is noticed.
// Node has no list of its ES modules, and a loader hook would cost a thread in every build. But the inspector
// tells of every script, also of those that were loaded before it was asked.
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, isAbsolute, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { type Observer, statIfAny } from '@formwork/core';

/** False in a build of Node that has no inspector. */
export const canList = process.features.inspector;

/** Node reads no module in its first few milliseconds, and a stamp is allowed that many to settle. */
const earliestLoad = performance.timeOrigin + 20;

function loadedFiles(): Set<string> {
  // JSON files and add-ons are no scripts, but are cached here however they were imported.
  const files = new Set(Object.keys(createRequire(import.meta.url).cache));
  const session = new (process.getBuiltinModule('node:inspector').Session)();
  session.connect();
  session.on('Debugger.scriptParsed', ({ params: { url } }) => {
    if (url.startsWith('file:')) files.add(fileURLToPath(url));
    else if (isAbsolute(url)) files.add(url);
  });
  // In its own thread the inspector answers before `post` returns.
  session.post('Debugger.enable');
  session.disconnect();
  return files;
}

/** The manifest of the package that a directory is in. `seen` gathers all the paths that were tried. */
function manifestFor(directory: string, seen: Set<string>): string | undefined {
  const manifest = join(directory, 'package.json');
  if (seen.has(manifest)) return undefined;
  seen.add(manifest);
  if (statIfAny(manifest)) return manifest;
  return dirname(directory) === directory ? undefined : manifestFor(dirname(directory), seen);
}

function dependenciesIn(manifest: string): string[] {
  try {
    const fields = JSON.parse(readFileSync(manifest, 'utf8')) as Record<string, object | undefined>;
    return Object.keys({
      ...fields.dependencies,
      ...fields.devDependencies,
      ...fields.peerDependencies,
      ...fields.optionalDependencies,
    });
  } catch {
    return [];
  }
}

export function observeLoadedCode(observer: Observer): void {
  const files = loadedFiles();
  const manifests = new Set<string>();
  const packages = [...files].flatMap((file) => manifestFor(dirname(file), manifests) ?? []);
  // An upgrade may leave the old files as they are and move a link, as pnpm's does. So each dependency is
  // observed by the path that finds it.
  const found = new Set<string>();
  for (const manifest of packages) {
    const { resolve } = createRequire(manifest);
    for (const name of dependenciesIn(manifest)) {
      const path = resolve
        .paths(name)
        ?.map((modules) => join(modules, name, 'package.json'))
        .find(statIfAny);
      if (path) found.add(path);
    }
  }
  for (const path of new Set([...files, ...manifests, ...found])) observer.sawSince(path, earliestLoad);
}
