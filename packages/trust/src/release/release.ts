import {
  type Asset,
  type BlobRef,
  BuildError,
  type Bundle,
  canonicalBundle,
  canonicalJson,
  type Json,
  type JsonPath,
  type Location,
  parseId,
  sha256,
  type ValuesDocument,
} from '@formwork/core';
import { parseReleaseId, requireDistributable, seriesOf } from './library.js';
import { licenseShape } from './license.js';
import { conform, digest, type Infer, list, object, optional, record, table, text, when } from './shape.js';

export const signify = 'openbsd_signify';
export const slsaSchemes = ['github_slsa_v1_l2', 'github_slsa_v1_l3'];
export const schemePattern = /^[a-z][a-z\d_]*$/;

/** The compatibility tag of the trace stores that this Formwork writes and reads. */
export const traceTag = 'formwork1';

/** The asset through which a signature on `build_to_sign` also covers the licence, keys and mirrors. */
export const manifestPath = 'manifest.json';

export const producerShape = record({ [signify]: optional(record({ public_key: text })) });
export const continuationsShape = record({
  attestation: optional(record({ [signify]: optional(record({ signature: optional(text) }, true)) })),
  continuations_to_sign: optional(table(producerShape)),
  // As the specification's example has them: bare signify keys.
  continuations: optional(table(text)),
});

const distributionShape = record({
  id: text,
  producer: producerShape,
  license: optional(licenseShape),
  continuations: optional(continuationsShape),
  build: record({
    attestation: optional(table(when<Json>((value) => value !== null, 'an attestation'))),
    build_to_sign: record({
      bundle_id: text,
      bundle_canonical: digest,
      modules: list(text),
      producer_accepts: list(text),
      traces: list(record({ tag: text, path: text })),
      values: optional(list(object)),
    }),
  }),
});
export type Distribution = Infer<typeof distributionShape>;

/** A values file with one distribution, whose parts agree with each other. Nothing here says who signed it. */
export interface Release {
  document: ValuesDocument;
  distribution: Distribution;
  id: string;
  library: string;
  version: string;
  series: string;
  /** Of canonical `build_to_sign`. It is what signify signs, and what a lock file pins. */
  digest: string;
  bundle: Bundle;
  /** This and `modules` are without build metadata. */
  bundleId: string;
  modules: string[];
  /** What `digest` covers. The rest may be believed only under an attestation of the whole file. */
  covers: { bundle: boolean; terms: boolean };
  locate(...path: JsonPath): Location | undefined;
}

export const bundleDigest = (bundle: Bundle) => sha256(canonicalJson(canonicalBundle(bundle)));

export function manifestOf(
  { id, license, producer, continuations }: Omit<Distribution, 'build'>,
  { listing }: Pick<Bundle, 'listing'>,
): string {
  // Other schemes may be attached after signing, and each proves its own producer.
  return canonicalJson({ version: 1, id, license, key: producer[signify], continuations, listing });
}

const known = new WeakMap<ValuesDocument, Release>();

export function releaseOf(document: ValuesDocument): Release {
  if (!known.has(document)) known.set(document, readRelease(document));
  return known.get(document)!;
}

function readRelease(document: ValuesDocument): Release {
  const { file, distributions } = document;
  if (distributions.length !== 1) {
    throw new BuildError({
      message: `${file} has ${distributions.length || 'no'} distributions, and a release has exactly one`,
      hint: 'Use the values.json that `formwork combine` writes.',
    });
  }
  const locate = (...path: JsonPath) => document.locate(['distributions', 0, ...path]);
  const signedAt = (...path: JsonPath) => locate('build', 'build_to_sign', ...path);
  const source = { name: 'the distribution', locate: (path: JsonPath) => locate(...path) };
  const distribution = conform(distributionShape, distributions[0], source);
  const { id } = distribution;
  const { library, version } = parseReleaseId(id, locate('id'));
  requireDistributable(library, locate('id'));
  const signed = distribution.build.build_to_sign;
  const altered = (problem: string, location: Location | undefined): never => {
    const hint = 'The file was changed after it was made. Get it again from its producer.';
    throw new BuildError({ message: `${id} is refused: ${problem}`, location, hint });
  };

  const modules = signed.modules.map((module, at) => requireOwn(id, module, () => signedAt('modules', at)));
  for (const each of [...document.forms, ...document.bundles])
    requireOwn(id, each.id, () => each.locate(['id']));
  const definition = document.bundles.find(({ bundle }) => bundle.id === signed.bundle_id);
  if (!definition) return altered(`the file has no bundle ${signed.bundle_id}`, signedAt('bundle_id'));
  const stray = [...document.forms, ...document.bundles].find((each) => each !== definition);
  if (stray) altered(`the ${stray.kind} ${stray.id} is not part of what was signed`, stray.locate(['id']));
  // The id is signed only as the library and version of the bundle.
  if (signed.bundle_id.split('@')[1] !== version) {
    altered(`its version is not that of the signed bundle ${signed.bundle_id}`, locate('id'));
  }

  const { bundle } = definition;
  const bundleCovered = bundleDigest(bundle) === signed.bundle_canonical;
  // dk0 digests a bundle that has indexes by a formula that is not published.
  if (!bundleCovered && !bundle.assets?.some((asset) => 'indexes' in asset)) {
    altered("the bundle's files are not those that were signed", definition.locate(['assets']));
  }
  const manifest = bundle.assets?.find(({ path }) => path === manifestPath);
  if (manifest || signed.traces.some(({ tag }) => tag === traceTag)) {
    if (manifest?.checksum?.sha256 !== sha256(manifestOf(distribution, bundle))) {
      altered('its licence, key, continuations or mirrors are not those that were signed', locate('id'));
    }
    // The canonical form leaves each asset's origin out.
    const at = bundle.assets!.findIndex(({ origin }) => origin !== library);
    if (at >= 0) altered(`an asset's origin is not ${library}`, definition.locate(['assets', at]));
  }
  return {
    document,
    distribution,
    id,
    library,
    version,
    series: seriesOf(version),
    digest: sha256(canonicalJson(signed)),
    bundle,
    bundleId: definition.id,
    modules: [...new Set([...modules, definition.id])],
    covers: { bundle: bundleCovered, terms: bundleCovered && manifest !== undefined },
    locate,
  };
}

/** Returns the id without build metadata. */
export function requireOwn(releaseId: string, id: string, place?: () => Location | undefined): string {
  const { library, text: plain } = parseId(id, place, 'definition');
  if (releaseId.startsWith(`${library}@`)) return plain;
  throw new BuildError({
    message: `${releaseId} is refused: it defines ${id}, which belongs to the foreign library ${library}`,
    location: place?.(),
    hint: 'A distribution may define only its own library.',
  });
}

/** A file of the release, by its signed digest. */
export function fileOf(release: Release, path: string): BlobRef {
  const { size, checksum } = release.bundle.assets?.find((asset: Asset) => asset.path === path) ?? {};
  if (typeof size === 'number' && /^[\da-f]{64}$/.test(checksum?.sha256 ?? '')) {
    return { sha256: checksum!.sha256!, size };
  }
  throw new BuildError({
    message: `${release.id} names the file ${path}, but its bundle gives no size and SHA-256 for it`,
    location: release.locate('build', 'build_to_sign'),
  });
}
