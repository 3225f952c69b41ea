import { basename, dirname, join } from 'node:path';
import {
  type CommandContext,
  digestChunks,
  isBuildError,
  readChunks,
  statIfAny,
  type Task,
} from '@formwork/core';
import { trustedName } from '../acceptance/admission.js';
import { continuationsOf, examine, type Finding } from '../signing/claims.js';
import { passedOver } from '../resolution/imported.js';
import { termsOf } from '../release/license.js';
import { answer } from '../output.js';
import { type Release, signify, slsaSchemes, manifestPath } from '../release/release.js';
import { mirrorsOf } from '../transfer/release-files.js';
import { obtain } from '../transfer/release-source.js';
import { describeSigner, trustCommand } from '../signing/signer.js';
import { parsePublicKey } from '../signing/signify.js';
import { readTrust } from '../acceptance/trust-store.js';

export async function run(context: CommandContext): Promise<number> {
  const { report, lines } = await context.build(async (task) => {
    const { release, local } = await obtain(context.engine, task, context.args[0]!);
    return inspect(task, release, local ? await filesBeside(release) : []);
  });
  await answer(context, report, lines);
  return report.ok ? 0 : 1;
}

/** Checks those of the release's files that lie beside its values file. */
export async function filesBeside({
  document,
  bundle,
}: Release): Promise<{ path: string; matches: boolean }[]> {
  const checked = [];
  for (const { path, checksum } of bundle.assets ?? []) {
    // That one is the newest release's. Nobody needs it, since it is computed from the values file.
    if (path === manifestPath && basename(document.file) !== 'values.json') continue;
    const file = join(dirname(document.file), path);
    if (/[/\\]/.test(path) || !checksum?.sha256 || !statIfAny(file)?.isFile()) continue;
    checked.push({ path, matches: (await digestChunks(readChunks(file))).sha256 === checksum.sha256 });
  }
  return checked;
}

function checkContinuations(release: Release): {
  keys: Record<string, string>;
  by?: string;
  reason?: string;
} {
  try {
    const keys = Object.fromEntries(continuationsOf(release.distribution, release.series));
    const text = release.distribution.producer[signify]?.public_key;
    return { keys, ...(text && { by: parsePublicKey(text, "the producer's key").id }) };
  } catch (error) {
    if (!isBuildError(error)) throw error;
    return { keys: {}, reason: error.message };
  }
}

async function inspect(task: Task, release: Release, files: { path: string; matches: boolean }[]) {
  const { id, library, digest, modules, distribution } = release;
  const trust = readTrust(task, task.build.settings, library);
  const findings = await examine(task, release);
  const verified = findings.filter((finding) => finding.status === 'verified');
  const continuations = checkContinuations(release);
  const changed = files.filter(({ matches }) => !matches);
  const untrue =
    findings.some(({ status }) => status === 'false') ||
    continuations.reason !== undefined ||
    changed.length > 0;
  const termsSigned = verified.some(({ scheme }) => release.covers.terms || slsaSchemes.includes(scheme));
  const accepts = distribution.build.build_to_sign.producer_accepts;
  const [license, mirrors, unreadable] = [
    termsOf(distribution.license),
    mirrorsOf(release),
    passedOver(release),
  ];

  const lines = [id];
  const say = (label: string, ...texts: string[]) =>
    lines.push(...texts.map((text, at) => `  ${(at === 0 ? label : '').padEnd(17)} ${text}`));
  const describe = (finding: Finding): string[] => {
    if (finding.status === 'false') return [`FALSE: ${finding.reason}`];
    if (finding.status === 'unknown') return ['not checked: no plugin knows this scheme'];
    if (finding.status !== 'verified') return ['named as a producer, but has not attested this build'];
    const { signer, names, description } = finding;
    const standing = names.some((name) => trust.revoked.includes(name)) ? 'revoked' : 'not trusted';
    return [
      `verified: signed by ${describeSigner(signer)}`,
      ...(description ? [description] : []),
      trustedName(trust, finding)
        ? 'trusted'
        : `${standing}; to accept it: ${trustCommand('accept', library, signer)}`,
    ];
  };
  for (const finding of findings) say(finding.scheme, ...describe(finding));
  const later = Object.entries(continuations.keys).map(([series, key]) => `${series} ${key}`);
  if (continuations.reason) say('continuations', `FALSE: ${continuations.reason}`);
  else if (later.length > 0)
    say('continuations', `verified: signed by the signify key ${continuations.by}`, ...later);
  const unsigned = termsSigned ? '' : ' (not covered by a signature)';
  say('licence', license + unsigned);
  say('producer accepts', ...accepts);
  say('modules', ...modules);
  say('mirrors', ...mirrors.map((mirror) => mirror + unsigned));
  if (changed.length > 0)
    say('files', ...changed.map(({ path }) => `FALSE: ${path} does not match its signed digest`));
  else if (files.length > 0)
    say('files', `${files.length} of ${release.bundle.assets!.length} are beside it, and match`);
  if (unreadable) say('passed over', unreadable);
  say('digest', digest);
  const ok = !untrue && verified.length > 0;
  lines.push(
    ok ? 'verified' : `not verified: ${untrue ? 'a claim is false' : 'no attestation could be checked'}`,
  );

  const attestations = findings.map((each) =>
    each.status === 'verified' ? { ...each, trusted: trustedName(trust, each) !== undefined } : each,
  );
  return {
    lines,
    report: {
      id,
      ok,
      digest,
      attestations,
      continuations,
      license,
      termsSigned,
      accepts,
      modules,
      mirrors,
      files,
    },
  };
}
