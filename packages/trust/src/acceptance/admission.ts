import { BuildError, type Task } from '@formwork/core';
import { examine, requireTrue, type Verified } from '../signing/claims.js';
import { compareVersions } from '../release/library.js';
import { licensesIn, reliedOn, termsOf, unstated } from '../release/license.js';
import { type Release, signify, slsaSchemes } from '../release/release.js';
import { bindKey, learnContinuations, requireKeyOfSeries } from './rotation.js';
import { describeSigner, shellWord, trustCommand } from '../signing/signer.js';
import { addOnce, isTrusted, readTrust, type Trust, updateTrust } from './trust-store.js';

export interface Admission {
  signer: string;
  /** Its licence, and what the user had to accept of that. */
  terms: string;
  licenses: string[];
  /** Records the user's answers and what the release teaches. Until then nothing has been written. */
  commit(): Promise<void>;
}

export interface AdmissionOptions {
  /** No lock file vouches for the choice of this version, so an older one may be a replay. */
  requireNewest: boolean;
  allowRollback: boolean;
}

/** Decides whether a release may be used: true claims, a trusted signer, the rotation rules and the licence. */
export async function admit(task: Task, release: Release, options: AdmissionOptions): Promise<Admission> {
  const { settings } = task.build;
  const { library, version, digest } = release;
  const signers = await requireTrue(task, release);
  const current = readTrust(task, settings, library);
  const trusted = signers.find((each) => trustedName(current, each));
  const { scheme, signer } = trusted ?? (await askAboutSigner(task, release, signers, current));
  const name = trusted ? trustedName(current, trusted)! : signer;

  let conflicts: string[] = [];
  const apply = (trust: Trust) => {
    if (!trusted) addOnce(trust.accepted, name);
    // Another process may have revoked it meanwhile.
    if (!isTrusted(trust, name)) throw revoked(release, name);
    const known = trust.releases.some((each) => each.digest === digest && each.signer === name);
    if (options.requireNewest && !options.allowRollback) requireNewest(trust, release);
    if (scheme === signify) {
      // A release that was let in once stays in, or upgrading one project would break another.
      if (!known) bindKey(trust, release, name, options.allowRollback);
      conflicts = learnContinuations(trust, release, name);
    }
    if (!known) trust.releases.push({ version, digest, signer: name });
  };
  apply(current);

  const signedTerms = release.covers.terms || slsaSchemes.includes(scheme);
  const terms = signedTerms ? termsOf(release.distribution.license) : unstated;
  const agreed = reliedOn(terms, current.licenses) ? [] : await askAboutLicense(task, release, terms);
  return {
    signer: name,
    terms,
    licenses: reliedOn(terms, [...current.licenses, ...agreed])!,
    async commit() {
      await updateTrust(task, settings, library, (trust) => {
        apply(trust);
        addOnce(trust.licenses, ...agreed);
      });
      if (conflicts.length === 0) return;
      task.build.warnOnce(`continuations ${library}`, {
        message: `${release.id} names other keys for ${conflicts.join(', ')} than an earlier release did; the earlier ones stay`,
        hint: 'Ask the producer why. `formwork trust list` shows the keys in force.',
      });
    },
  };
}

/** Revoking the signer itself outweighs accepting a wider name for it, such as its organization's. */
export function trustedName(trust: Trust, { names }: Verified): string | undefined {
  if (trust.revoked.includes(names[0]!)) return undefined;
  return names.find((name) => isTrusted(trust, name));
}

function revoked(release: Release, signer: string): BuildError {
  return new BuildError({
    message: `${release.id} is refused: it is signed by ${describeSigner(signer)}, which you have revoked`,
    location: release.locate('producer'),
    hint: `Import a release by another signer, or take the revocation back: ${trustCommand('accept', release.library, signer)}`,
  });
}

async function askAboutSigner(
  task: Task,
  release: Release,
  signers: Verified[],
  trust: Trust,
): Promise<Verified> {
  const { id, library } = release;
  const [first] = signers;
  if (!first) {
    const unknown = (await examine(task, release)).filter(({ status }) => status === 'unknown');
    throw new BuildError({
      message: `${id} is refused: ${unknown.length > 0 ? `no plugin verifies its ${unknown.map(({ scheme }) => scheme).join(', ')} attestation` : 'nobody has signed it'}`,
      location: release.locate('build'),
      hint:
        unknown.length > 0
          ? 'Load a plugin for that scheme with --plugin.'
          : 'Use the values.json that `formwork combine` signs, or `import-github-l2` for a release that GitHub attests.',
    });
  }
  const withdrawn = signers.flatMap(({ names }) => names).find((name) => trust.revoked.includes(name));
  if (withdrawn) throw revoked(release, withdrawn);
  if (first.scheme === signify) requireKeyOfSeries(trust, release, first.signer);
  const vouchers = Object.values(trust.keys).find(({ signer }) => signer === first.signer)?.from ?? [];
  const details = vouchers.map(
    (each) => `it was a continuation of ${describeSigner(each)}, which is no longer trusted`,
  );

  const question = `${id} is signed by ${describeSigner(first.signer)}.\nTrust it for the library ${library}?`;
  if (await task.build.terminal.confirm([...details, question].join('\n'))) return first;
  throw new BuildError({
    message: `${id} is refused: it is signed by ${describeSigner(first.signer)}, which is not trusted for ${library}`,
    location: release.locate('producer', first.scheme),
    details,
    hint: `Confirm the signer with the producer, then run: ${signers.map(({ signer }) => trustCommand('accept', library, signer)).join('  or  ')}`,
  });
}

async function askAboutLicense(task: Task, release: Release, terms: string): Promise<string[]> {
  const { spdx, plaintext, markdown } = release.distribution.license ?? {};
  const state =
    terms === unstated
      ? 'has no signed licence'
      : `is under ${spdx === undefined ? 'a licence of its own' : `the licence ${spdx}`}`;
  const written = terms === unstated ? undefined : (plaintext ?? markdown);
  const question = `${written === undefined ? '' : `${written}\n`}${release.id} ${state}. Accept that?`;
  if (await task.build.terminal.confirm(question)) return licensesIn(terms);
  throw new BuildError({
    message: `${release.id} ${state}, which you have not accepted`,
    location: release.locate('license'),
    hint: `To accept it, run: formwork trust accept ${release.library} --license ${shellWord(terms)}`,
  });
}

function requireNewest(trust: Trust, release: Release): void {
  for (const earlier of trust.releases.toSorted((a, b) => compareVersions(b.version, a.version))) {
    if (!isTrusted(trust, earlier.signer)) continue;
    if (
      trust.releases.some(({ digest, version }) => digest === release.digest && version === earlier.version)
    )
      return;
    return requireNoRollback(release, earlier, 'you have imported');
  }
}

/** Throws if the release is older than `earlier`, or is other content under the same version. */
export function requireNoRollback(
  release: Release,
  earlier: { version: string; digest: string },
  whose: string,
): void {
  const order = compareVersions(release.version, earlier.version);
  if (order > 0 || release.digest === earlier.digest) return;
  throw new BuildError({
    message:
      order < 0
        ? `${release.id} is refused: it is a rollback from ${earlier.version}, which ${whose}`
        : `${release.id} is refused: it differs from the ${earlier.version} that ${whose}, and a version never changes`,
    location: release.locate('id'),
    hint: 'If you mean to use this very release, import it with --allow-rollback.',
  });
}
