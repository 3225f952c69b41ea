import { readFileSync } from 'node:fs';
import { join, relative, resolve } from 'node:path';
import {
  type BlobRef,
  BuildError,
  comparePaths,
  type Engine,
  sha256,
  statIfAny,
  tokens,
} from '@formwork/core';
import { moduleSeries } from '../acceptance/rotation.js';
import {
  bundleDigest,
  type Distribution,
  manifestOf,
  manifestPath,
  type Release,
  releaseOf,
  traceTag,
} from '../release/release.js';

export const outputDirectory = ({ settings }: Engine) => join(settings.projectDirectory, 'dk-dist');
export const shown = ({ settings }: Engine, file: string) => relative(settings.projectDirectory, file);

export interface Draft {
  terms: Omit<Distribution, 'build'>;
  modules: readonly string[];
  accepts: readonly string[];
  traces: ReadonlyMap<string, BlobRef>;
  values: ReadonlyMap<string, BlobRef>;
  mirrors: readonly string[];
}

/** The values file of a part or a whole release, with no attestation, and the manifest that it pins. */
export function draftRelease({ terms, modules, accepts, traces, values, mirrors }: Draft) {
  const [library, version] = terms.id.split('@') as [string, string];
  const id = `${library}.Distribution@${version}`;
  const listing = { origins: [{ name: library, mirrors: [...mirrors] }] };
  const manifest = manifestOf(terms, { listing });
  const files = new Map([...traces, ...values]).set(manifestPath, {
    sha256: sha256(manifest),
    size: Buffer.byteLength(manifest),
  });
  const assets = [...files]
    .sort(([a], [b]) => comparePaths(a, b))
    .map(([path, blob]) => ({ origin: library, path, size: blob.size, checksum: { sha256: blob.sha256 } }));
  const bundle = { id, listing, assets };
  const distribution: Distribution = {
    ...terms,
    build: {
      attestation: {},
      build_to_sign: {
        bundle_canonical: bundleDigest(bundle),
        bundle_id: id,
        modules: [...new Set([...modules, id])].sort(),
        producer_accepts: [...new Set(accepts)].sort(),
        traces: [...traces.keys()].sort().map((path) => ({ path, tag: traceTag })),
        values: [...values.keys()].sort().map((path) => ({ path })),
      },
    },
  };
  // Better refused here than by every consumer.
  moduleSeries(terms.id, distribution.build.build_to_sign.modules);
  const text = () =>
    `${JSON.stringify({ schema_version: { major: 1, minor: 0 }, bundles: [bundle], distributions: [distribution] }, null, 2)}\n`;
  return { distribution, manifest, text };
}

export async function parseRelease(
  { host }: Engine,
  file: string,
  content: Uint8Array | string,
): Promise<Release> {
  return releaseOf(await host.get(tokens.valuesFiles).parse(file, Buffer.from(content)));
}

/** A directory stands for the values.json in it. */
export function releasePath({ settings }: Engine, name: string): string {
  const path = resolve(settings.projectDirectory, name);
  const file = statIfAny(path)?.isDirectory() ? join(path, 'values.json') : path;
  if (statIfAny(file)?.isFile()) return file;
  throw new BuildError({
    message: `there is no file ${file}`,
    hint: 'Name the values.json that `formwork combine` writes.',
  });
}

export function readRelease(engine: Engine, name: string): Promise<Release> {
  const file = releasePath(engine, name);
  return parseRelease(engine, file, readFileSync(file));
}
