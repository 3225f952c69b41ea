// .wake/fingerprint.json is {"version": 1, "hash": H, "files": {PATH: {"sha256", "size"}}}, and
// .wake/localDependencies.json, where there are any, is {PATH: pkgId}. H covers the rest of both, so a
// package's definition can be checked before its other files are retrieved.
import { join } from 'node:path';
import {
  type BlobRef,
  BuildError,
  canonicalJson,
  comparePaths,
  normalizeSubpath,
  sha256,
  statIfAny,
  type Task,
  tokens,
  type TreeFile,
  treeFile,
  writeAtomically,
} from '@formwork/core';
import { parsePkgId } from './requirement.js';

export const fingerprintFile = '.wake/fingerprint.json';
const dependenciesFile = '.wake/localDependencies.json';

export type Fingerprint = {
  files: Record<string, { sha256: string; size: number }>;
  localDependencies: Record<string, string>;
};

export function fingerprintOf(
  files: readonly TreeFile[],
  localDependencies: Record<string, string>,
): Fingerprint {
  return {
    files: Object.fromEntries(files.map(({ path, sha256, size }) => [path, { sha256, size }])),
    localDependencies,
  };
}

export function fingerprintHash({ files, localDependencies }: Fingerprint): string {
  return sha256(canonicalJson({ version: 1, files, localDependencies }));
}

export function listedFiles({ files }: Fingerprint): TreeFile[] {
  const listed = Object.entries(files).map(([path, blob]) => treeFile(path, blob));
  return listed.sort((a, b) => comparePaths(a.path, b.path));
}

export function writeFingerprint(directory: string, fingerprint: Fingerprint): void {
  const write = (path: string, value: unknown) =>
    writeAtomically(join(directory, path), `${JSON.stringify(value, null, 2)}\n`);
  const { files, localDependencies } = fingerprint;
  if (Object.keys(localDependencies).length > 0 || statIfAny(join(directory, dependenciesFile))) {
    write(dependenciesFile, localDependencies);
  }
  write(fingerprintFile, { version: 1, hash: fingerprintHash(fingerprint), files });
}

/** The fingerprint of a retrieved package, which is called `label` in errors. */
export async function readFingerprint(task: Task, directory: string, label: string): Promise<Fingerprint> {
  const refuse = (problem: string): never => {
    throw new BuildError({
      message: `the package retrieved for ${label} ${problem}`,
      hint: 'Its publisher runs `formwork wake fingerprint`, and publishes it with its .wake directory.',
    });
  };
  const read = async (path: string) => {
    const bytes = task.readFile(join(directory, path));
    if (!bytes) return undefined;
    const { value } = await task.build.host.get(tokens.valuesFiles).parseJson(`<${label}>/${path}`, bytes);
    return isRecord(value) ? value : refuse(`has a malformed ${path}`);
  };
  const { version, hash, files } = (await read(fingerprintFile)) ?? refuse(`has no ${fingerprintFile}`);
  if (version !== 1) refuse('has a fingerprint of a version that this Formwork does not know');
  const localDependencies = (await read(dependenciesFile)) ?? {};
  if (
    !isRecord(files) ||
    !Object.entries(files).every(([path, blob]) => isPackagePath(path) && isBlob(blob))
  ) {
    refuse(`has a malformed ${fingerprintFile}`);
  }
  if (!Object.values(localDependencies).every(parsePkgId)) refuse(`has a malformed ${dependenciesFile}`);
  const fingerprint = { files, localDependencies } as Fingerprint;
  return fingerprintHash(fingerprint) === hash
    ? fingerprint
    : refuse('has a fingerprint that does not match its own hash');
}

export const isReserved = (path: string) => /(?:^|\/)\.(?:wake|git)(?:\/|$)/.test(path);
const isPackagePath = (path: string) => path !== '.' && normalizeSubpath(path) === path && !isReserved(path);

export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

function isBlob(value: unknown): value is BlobRef {
  if (!isRecord(value) || typeof value.sha256 !== 'string') return false;
  return /^[0-9a-f]{64}$/.test(value.sha256) && Number.isSafeInteger(value.size);
}
