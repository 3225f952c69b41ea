// wake's store keeps directories by id. A blob is lent to it as a package and a trace as a module,
// each a directory with the one file `content`. The version in the id is that of this layout.
import { mkdirSync, mkdtempSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import {
  type Build,
  Limiter,
  readChunks,
  removeTree,
  statIfAny,
  type StoreTier,
  writeChunks,
} from '@formwork/core';
import type { Options } from '../options.js';
import { callOverride, configuredOverride, type Override } from './override.js';

type Ids = { pkgId: string; moduleId: null } | { pkgId: null; moduleId: string };

const blobIds = (digest: string): Ids => ({ pkgId: `blob,1.0.0,formwork,${digest}`, moduleId: null });
const traceIds = (key: string): Ids => ({ pkgId: null, moduleId: `trace,1.0.0,formwork,${key}` });
const largestTrace = 256 << 20;

export function configuredTier(build: Build, options: Options): StoreTier {
  return overrideTier(build, configuredOverride(build, options, 'store')!, options);
}

export function overrideTier(build: Build, override: Override, options: Options): StoreTier {
  const calls = new Limiter(8);
  const ask = async (type: string, ids?: Ids, dir?: string) => {
    const variables = { WAKE_ID: ids?.pkgId ?? ids?.moduleId ?? '', WAKE_DIR: dir ?? '' };
    const answer = (
      await calls.run(() => callOverride(build, override, type, { ...ids, dir }, variables))
    ).trim();
    return answer ? resolve(override.directory, answer) : undefined;
  };

  const find = async (ids: Ids) => {
    const directory = await ask('storeRead', ids);
    const path = directory && join(directory, 'content');
    const stats = path ? statIfAny(path) : undefined;
    return path && stats?.isFile() ? { path, size: stats.size } : undefined;
  };

  let staging: Promise<string | undefined> | undefined;
  const create = async (ids: Ids, chunks: AsyncIterable<Uint8Array> | Iterable<Uint8Array>) => {
    const parent = await (staging ??= ask('storeTmp'));
    if (parent) mkdirSync(parent, { recursive: true });
    const directory = parent ? mkdtempSync(join(parent, 'formwork-')) : build.scratch.directory();
    try {
      await writeChunks(join(directory, 'content'), chunks);
      await ask('storeCreate', ids, directory);
    } finally {
      removeTree(directory);
    }
  };

  return {
    name: `wake store (${override.label})`,
    shared: true,
    readOnly: options.storeReadOnly ?? false,
    trustedKeys: options.trustedKeys ?? [],
    hasBlob: async (blob) => (await find(blobIds(blob.sha256)))?.size === blob.size,
    async readBlob(blob) {
      const found = await find(blobIds(blob.sha256));
      return found && readChunks(found.path);
    },
    writeBlob: (blob, open) => create(blobIds(blob.sha256), open()),
    async readTrace(key) {
      const found = await find(traceIds(key));
      return found && found.size <= largestTrace ? readFile(found.path) : undefined;
    },
    writeTrace: (key, bytes) => create(traceIds(key), [bytes]),
  };
}
