import fs from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createEngine } from '@formwork/core';

export function temporaryDirectory(t) {
  const directory = fs.mkdtempSync(join(tmpdir(), 'formwork-core-'));
  t.after(() => fs.rmSync(directory, { recursive: true }));
  return directory;
}

const tier = { name: 'nothing', hasBlob: async () => false, readTrace: async () => undefined };
export const nothingStored = {
  name: 'store',
  repeatable: true,
  apply: (host) => host.hooks.store.tap('store', (tiers) => [...tiers, tier]),
};

/** An engine for tasks that store nothing. */
export const bareEngine = (home, settings) =>
  createEngine([nothingStored], { environment: { FORMWORK_HOME: home }, ...settings });
