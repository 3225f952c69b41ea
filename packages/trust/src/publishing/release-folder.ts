// dk-dist is served as it is, and consumers fetch from it long after they imported. So every file that a release
// pins has the release in its name, and a later release replaces only `values.json` and `manifest.json`, which say
// what the newest is. The folder stays flat, since the assets of a GitHub release are.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { type Engine, isBuildError, statIfAny, writeAtomically } from '@formwork/core';
import { type Release, traceTag } from '../release/release.js';
import { outputDirectory, readRelease } from '../transfer/release-text.js';

const stem = (id: string) => id.replace('@', '-');

export const partNames = (id: string, part: string) => ({
  values: `${part}.values.json`,
  valueStore: `${part}.${stem(id)}.valuestore.zip`,
  traceStore: `${part}.${stem(id)}.${traceTag}.tracestore`,
});

export const newestFile = (engine: Engine) => join(outputDirectory(engine), 'values.json');

/** The copy of a release's values.json that stays when another release is the newest. */
export const lastingFile = (engine: Engine, id: string) =>
  join(outputDirectory(engine), `${stem(id)}.release.json`);

/** Undefined if the file is absent, or is no release. */
export async function releaseIn(engine: Engine, file: string): Promise<Release | undefined> {
  try {
    return statIfAny(file) && (await readRelease(engine, file));
  } catch (error) {
    if (isBuildError(error)) return undefined;
    throw error;
  }
}

/** Before values.json is replaced. It may have no copy yet, or an attestation that its copy lacks. */
export async function keepNewest(engine: Engine): Promise<void> {
  const newest = await releaseIn(engine, newestFile(engine));
  if (newest) writeAtomically(lastingFile(engine, newest.id), readFileSync(newestFile(engine)));
}
