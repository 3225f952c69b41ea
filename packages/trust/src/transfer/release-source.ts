import { dirname, isAbsolute, join, relative, sep } from 'node:path';
import { fileURLToPath } from 'node:url';
import { type Engine, statIfAny, type Task, UsageError, withoutSecrets } from '@formwork/core';
import { fetchDocument } from './download.js';
import { manifestPath, type Release } from '../release/release.js';
import { parseRelease, readRelease } from './release-text.js';

export interface Obtained {
  release: Release;
  local: boolean;
  /** Where the release's other files are likely to be: as it may be used now, and as it may be written down. */
  beside?: { mirror: string; recorded: string };
  /** Brings its files into the store, where no mirror can. It is called once the release has been let in. */
  storeFiles?: () => Promise<void>;
}

/** Reads a release from a path or an address. A folder stands for the values.json in it. */
export async function obtain(engine: Engine, task: Task, name: string): Promise<Obtained> {
  if (!/^[a-z][a-z\d+.-]+:\/\//i.test(name)) return fromDisk(engine, name);
  if (!URL.canParse(name)) throw new UsageError({ message: 'the address of the release is not a valid URL' });
  const url = new URL(name);
  if (url.protocol === 'file:' && url.host === '') return fromDisk(engine, fileURLToPath(url));
  if (!/\.jsonc?$/.test(url.pathname)) url.pathname = url.pathname.replace(/\/?$/, '/values.json');
  const label = withoutSecrets(url.href);
  const release = await parseRelease(engine, label, await fetchDocument(task, url.href, { what: label }));
  url.pathname = url.pathname.replace(/\/[^/]*$/, '');
  return { release, local: false, beside: { mirror: url.href, recorded: withoutSecrets(url.href) } };
}

async function fromDisk(engine: Engine, name: string): Promise<Obtained> {
  const release = await readRelease(engine, name);
  const mirror = dirname(release.document.file);
  const stores = release.bundle.assets?.filter(({ path }) => path !== manifestPath) ?? [];
  if (!stores.some(({ path }) => statIfAny(join(mirror, path)))) return { release, local: true };
  const path = relative(engine.settings.projectDirectory, mirror) || '.';
  return {
    release,
    local: true,
    beside: { mirror, recorded: isAbsolute(path) ? path : path.split(sep).join('/') },
  };
}
