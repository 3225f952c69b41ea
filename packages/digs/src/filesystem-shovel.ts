import { readlinkSync, realpathSync, type Stats, statSync } from 'node:fs';
import { basename, dirname, join, relative, resolve } from 'node:path';
import { BuildError, didYouMean, errorCode, errorMessage, requireSubpath } from '@formwork/core';
import { companionsOf, readCompanion } from './content.js';
import {
  highestOf,
  mayBePath,
  mayBeQuery,
  parseQuery,
  type QueryDefaults,
  revisionNumber,
  selectRevision,
} from './query.js';
import { type Artifact, type Dig, Miss, namedShovel, type Shovel } from './shovel.js';

/** Follows links. */
function look(path: string): Stats | undefined {
  try {
    return statSync(path);
  } catch (error) {
    const code = errorCode(error);
    if (code === 'ENOENT' || code === 'ENOTDIR' || code === 'ENAMETOOLONG') return undefined;
    if (code !== 'ELOOP') throw new Miss(errorMessage(error));
    throw new BuildError({
      message: `the links at ${path} form a cycle`,
      hint: 'Point one of them at a real file or directory.',
    });
  }
}

function linkTarget(path: string): string | undefined {
  try {
    return resolve(realpathSync(dirname(path)), readlinkSync(path));
  } catch {
    return undefined;
  }
}

function show(path: string, { task }: Dig): string {
  const short = relative(task.build.settings.projectDirectory, path);
  return short.startsWith('..') ? path : short || '.';
}

async function artifactAt(file: string, chf: string, dig: Dig, keyFile?: string): Promise<Artifact> {
  const read = (path: string) => readCompanion({ kind: 'local', path }, show(path, dig), dig);
  const artifact = { label: show(file, dig), content: { kind: 'local', path: file } as const };
  // An alias has no digest of its own: that lies beside the file that it leads to.
  for (let path: string | undefined = file; path !== undefined; path = linkTarget(path)) {
    const companions = await companionsOf(read, path, chf, keyFile);
    if (companions.integrity) return { ...artifact, ...companions };
  }
  return artifact;
}

/** `find` runs if the directory exists. */
function inDirectory(
  kind: string,
  directory: string,
  suits: (hint: string) => boolean,
  find: Shovel,
): Shovel {
  return (hint, dig) =>
    namedShovel(`${kind} ${show(directory, dig)}`, async () => {
      if (!suits(hint)) return undefined;
      // A task cannot observe where a link leads.
      dig.task.unrepeatable();
      if (!look(directory)?.isDirectory()) throw new Miss('there is no such directory');
      return find(hint, dig);
    })(hint, dig);
}

/** Takes a path under `directory`, which is absolute. */
export function filesystemShovel(directory: string, chf: string): Shovel {
  return inDirectory('filesystem shovel', directory, mayBePath, async (hint, dig) => {
    const file = join(directory, requireSubpath(hint.replace(/^\/+/, ''), 'the path'));
    if (!look(file)?.isFile()) throw new Miss(`it has no file ${hint}`);
    return artifactAt(file, chf, dig);
  });
}

/** Takes a package query, and looks in `directory/provider/package/edition`. */
export function filesystemCatalog(directory: string, chf: string, defaults?: QueryDefaults): Shovel {
  return inDirectory('filesystem catalog', directory, mayBeQuery, async (hint, dig) => {
    const query = parseQuery(hint, defaults);
    const namesIn = (path: string) => (dig.task.list(path) ?? []).map((name) => name.replace(/\/$/, ''));
    let edition = directory;
    for (const kind of ['provider', 'package', 'edition'] as const) {
      if (!look(join(edition, query[kind]))?.isDirectory()) {
        const others = namesIn(edition).filter((name) => name !== query[kind]);
        const suggestion = didYouMean(query[kind], others);
        throw new Miss(`it has no ${kind} ${query[kind]}${suggestion ? `. ${suggestion}` : ''}`);
      }
      edition = join(edition, query[kind]);
    }

    const numbers = namesIn(edition)
      .flatMap((name) => revisionNumber(name) ?? [])
      .filter((number) => look(join(edition, String(number)))?.isFile());
    const number = await selectRevision(query, {
      numberOf: async (name) => numberOf(edition, name),
      highest: async (low, high) => highestOf(numbers, low, high),
    });
    return artifactAt(join(edition, String(number)), chf, dig, join(directory, query.provider, 'public-key'));
  });
}

/** A name is a link, perhaps through other names, to a number in its edition. That revision may be absent. */
function numberOf(edition: string, name: string): number | undefined {
  const link = join(edition, name);
  // Refuses a cycle.
  const present = look(link);
  for (let path = linkTarget(link); path !== undefined; path = linkTarget(path)) {
    const number = revisionNumber(basename(path));
    if (number === undefined) continue;
    if (look(dirname(path)) && realpathSync(dirname(path)) === realpathSync(edition)) return number;
  }
  // Not the same as an absent name, since a `default` that is absent means the highest revision.
  if (present || linkTarget(link)) throw new Miss(`${name} is not a link to a revision of its edition`);
  return undefined;
}
