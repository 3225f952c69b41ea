import {
  didYouMean,
  FetchError,
  type FetchRequest,
  isBuildError,
  type RemoteSource,
  requireSubpath,
  type Task,
} from '@formwork/core';
import { catalogNames, readPolicy, shovelNamed } from './digsite.js';
import type { Options } from './options.js';
import { mayBePath, parseQuery } from './query.js';
import type { Dig } from './shovel.js';
import { checkedChunks, checkSignature } from './verification.js';

/** `dig://CATALOG[/PREFIX]`, under which the asset's path is the hint, or `dig://CATALOG/QUERY`. */
export function digSource({ mirror, path }: FetchRequest, task: Task, options: Options): RemoteSource {
  const [name = '', ...parts] = mirror.slice('dig://'.length).split('/');
  const names = catalogNames(task.build.host, options);
  const rest = parts.filter(Boolean).join('/');
  const below = path === '' ? '' : requireSubpath(path, 'the asset path');
  const hint = mayBePath(rest) ? [rest, below].filter(Boolean).join('/') : rest;
  if (!mayBePath(hint)) parseQuery(hint);

  return {
    kind: 'remote',
    label: `dig://${name}/${hint}`,
    // Directories need no network, and the HTTP shovels stand down by themselves.
    offline: true,
    async open({ signal }) {
      signal.throwIfAborted();
      // Only now, so that the store or another mirror can serve a user who has no such catalog.
      if (!names.includes(name)) {
        const advice = didYouMean(name, names) ?? 'Add it to the option catalogs of digs.';
        throw new FetchError(`no catalog is named ${name}. ${advice}`, 'refused');
      }
      const dig: Dig = { task, signal, misses: [] };
      try {
        const policy = await readPolicy(task, options);
        const artifact = await (await shovelNamed(task, name, options, policy.chf))(hint, dig);
        if (!artifact) throw new FetchError(dig.misses.join('; ') || 'no shovel takes this hint', 'missing');
        checkSignature(artifact, policy);
        return { body: checkedChunks(artifact, dig) };
      } catch (error) {
        throw isBuildError(error) ? new FetchError(error.message, 'refused') : error;
      }
    },
  };
}
