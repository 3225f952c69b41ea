import { BuildError, type Host, type Task } from '@formwork/core';
import { filesystemCatalog, filesystemShovel } from './filesystem-shovel.js';
import { httpCatalog, httpShovel } from './http-shovel.js';
import { type Options, shovelToken } from './options.js';
import { type Shovel, shovelList } from './shovel.js';
import { checkHashFunction, type Policy, readTrustedKey } from './verification.js';

export function catalogNames(host: Host, options: Options): string[] {
  const provided = host.all(shovelToken).map(({ catalog }) => catalog);
  return [...new Set([...Object.keys(options.catalogs ?? {}), ...provided])];
}

export async function readPolicy(
  task: Task,
  { chf = 'sha3-384', trustKeys = [], allowUnsigned = false }: Options,
): Promise<Policy> {
  const keys = trustKeys.map((file) => readTrustedKey(task, file));
  return { chf: await checkHashFunction(task, chf), keys, allowUnsigned };
}

/** The shovels for a directory or URL, written as a mirror would be. */
export async function shovelAt(task: Task, address: string, chf: string): Promise<Shovel> {
  const source = /^dig:/i.test(address)
    ? undefined
    : await task.build.host.hooks.fetch.promise({ mirror: address, path: '' }, task);
  if (!source) {
    throw new BuildError({
      message: `\`${address.replace(/\/\/.*/s, '//...')}\` cannot hold a catalog`,
      hint: 'Give a directory, or an http:// or https:// URL.',
    });
  }
  // A server may answer for a provider's directory with a page, so there a plain word is a query first.
  return source.kind === 'local'
    ? shovelList(filesystemShovel(source.path, chf), filesystemCatalog(source.path, chf))
    : shovelList(httpCatalog(address, chf), httpShovel(address, chf));
}

/** The shovels of a catalog that the configuration or a plugin names. */
export async function shovelNamed(task: Task, name: string, { catalogs = {} }: Options, chf: string) {
  const shovels: Shovel[] = [];
  for (const address of Object.hasOwn(catalogs, name) ? catalogs[name]! : []) {
    shovels.push(await shovelAt(task, address, chf));
  }
  for (const { catalog, shovel } of task.build.host.all(shovelToken))
    if (catalog === name) shovels.push(shovel);
  return shovelList(...shovels);
}
