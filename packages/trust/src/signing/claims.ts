import {
  BuildError,
  canonicalJson,
  isBuildError,
  type Json,
  type JsonObject,
  sha256,
  type Task,
} from '@formwork/core';
import { findNodeAtLocation, parseTree } from 'jsonc-parser';
import { compareSeries, seriesPattern } from '../release/library.js';
import { type Distribution, type Release, schemePattern, signify, slsaSchemes } from '../release/release.js';
import { isRecord } from '../release/shape.js';
import { parsePublicKey, parseSignature, requireSignedBy } from './signify.js';
import { signerNames } from './signer.js';

/** What came of one scheme that a release mentions. */
export type Finding = { scheme: string } & (
  | { status: 'verified'; signer: string; names: string[]; description?: string | undefined }
  | { status: 'false'; reason: string; hint?: string | undefined }
  // A producer with no attestation; an attestation that no plugin knows.
  | { status: 'unattested' | 'unknown' }
);
export type Verified = Extract<Finding, { status: 'verified' }>;

const treeOf = (text: string) => parseTree(text, [], { allowTrailingComma: true });

/** Where a release's text has a field of its distribution, which may be in a list or stand alone. */
export function distributionPath(text: string, ...path: string[]): (string | number)[] {
  const tree = treeOf(text);
  const isAlone = tree && findNodeAtLocation(tree, ['distributions'])?.type === 'object';
  return ['distributions', ...(isAlone ? [] : [0]), ...path];
}

export const attestationPath = (text: string, scheme: string) =>
  distributionPath(text, 'build', 'attestation', scheme);

/** The text with one scheme's attestation replaced, and no other character touched. */
export function spliceAttestation(text: string, scheme: string, replacement: string): string | undefined {
  const tree = treeOf(text);
  const node = tree && findNodeAtLocation(tree, attestationPath(text, scheme));
  return node && text.slice(0, node.offset) + replacement + text.slice(node.offset + node.length);
}

/** GitHub attests the file as it was before the attestation went in. Everyone else signs the release's digest. */
export function payloadOf({ document: { text }, digest }: Release, scheme: string): Buffer {
  if (!slsaSchemes.includes(scheme)) return Buffer.from(digest);
  return Buffer.from((spliceAttestation(text, scheme, '{}') ?? text).replaceAll('\r', ''));
}

export const isEmpty = (attestation: unknown) =>
  attestation === undefined || (isRecord(attestation) && Object.keys(attestation).length === 0);

/** Checks every attestation on the build. A false one is a finding, and not an error. */
export function examine(task: Task, release: Release): Promise<Finding[]> {
  const { producer, build } = release.distribution;
  const [producers, attestations] = [producer as JsonObject, build.attestation ?? {}].map(
    (schemes) => new Map(Object.entries(schemes)),
  ) as [Map<string, Json>, Map<string, Json>];
  // Kept between builds, since Sigstore takes longer to load than a small build to run.
  const spec = { key: `attestations ${sha256(release.document.text)}`, persist: true };
  return task.need(spec, async (own) => {
    const findings: Finding[] = [];
    for (const scheme of new Set([signify, ...attestations.keys(), ...producers.keys()])) {
      if (!isEmpty(attestations.get(scheme))) {
        findings.push(
          await examineOne(own, release, scheme, producers.get(scheme), attestations.get(scheme)!),
        );
      } else if (producers.has(scheme)) findings.push({ scheme, status: 'unattested' });
    }
    return findings;
  });
}

async function examineOne(
  task: Task,
  release: Release,
  scheme: string,
  producer: Json | undefined,
  written: Json,
): Promise<Finding> {
  if (!schemePattern.test(scheme)) return { scheme, status: 'unknown' };
  if (producer === undefined) return { scheme, status: 'false', reason: 'the file names no producer for it' };
  // The specification's example has the signature alone, where its schema has an object.
  const attestation = scheme === signify && typeof written === 'string' ? { signature: written } : written;
  try {
    const claim = { scheme, producer, attestation, payload: payloadOf(release, scheme) };
    const voucher = await task.build.host.hooks.attest.promise(claim, task);
    if (!voucher) return { scheme, status: 'unknown' };
    if (!release.covers.bundle && !slsaSchemes.includes(scheme)) {
      return { scheme, status: 'false', reason: "what it signs does not match the bundle's files" };
    }
    const names = signerNames(scheme, voucher);
    return { scheme, status: 'verified', signer: names[0]!, names, description: voucher.description };
  } catch (error) {
    if (!isBuildError(error)) throw error;
    return { scheme, status: 'false', reason: error.message, hint: error.diagnostics[0]?.hint };
  }
}

/** The signers of a release in which no claim is false. */
export async function requireTrue(task: Task, release: Release): Promise<Verified[]> {
  const findings = await examine(task, release);
  for (const finding of findings) {
    if (finding.status !== 'false') continue;
    throw new BuildError({
      message: `${release.id} is refused: its ${finding.scheme} attestation is false: ${finding.reason}`,
      location: release.locate('producer', finding.scheme),
      hint: finding.hint ?? 'Get the file again from its producer.',
    });
  }
  continuationsOf(release.distribution, release.series);
  return findings.filter((finding) => finding.status === 'verified');
}

export const continuationsPayload = (json: string) => Buffer.from(sha256(json));

/** The later keys that the producer's key has signed for, by series. Throws if it has not. */
export function continuationsOf(
  { id, producer, continuations }: Omit<Distribution, 'build'>,
  series: string,
): Map<string, string> {
  const later = continuations?.continuations_to_sign ?? continuations?.continuations ?? {};
  const keys = new Map<string, string>();
  if (Object.keys(later).length === 0) return keys;
  const refuse = (problem: string): never => {
    throw new BuildError({
      message: `${id} is refused: ${problem}`,
      hint: 'Get the file again from its producer.',
    });
  };
  const [keyText, signed] = [producer[signify]?.public_key, continuations?.attestation?.[signify]?.signature];
  if (keyText === undefined || signed === undefined) return refuse('its continuations are not signed');
  const key = parsePublicKey(keyText, `the key of ${id}`);
  const signature = parseSignature(signed, `the signature on the continuations of ${id}`);
  const check = (json: string) =>
    requireSignedBy(key, continuationsPayload(json), signature, `the list of continuations in ${id}`);
  // dk0 signs them in the order written, which is not canonical once a minor version reaches 10.
  try {
    check(JSON.stringify(later));
  } catch {
    check(canonicalJson(later));
  }
  for (const [next, written] of Object.entries(later)) {
    const entry = typeof written === 'string' ? { public_key: written } : written[signify];
    if (!seriesPattern.test(next) || compareSeries(next, series) <= 0) {
      refuse(`its continuation \`${next}\` is not a MAJOR.MINOR later than ${series}`);
    }
    if (entry) keys.set(next, parsePublicKey(entry.public_key, `the ${next} continuation of ${id}`).id);
  }
  return keys;
}
