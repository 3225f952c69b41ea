import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { BuildError, type CommandContext, Observer, statIfAny, UsageError } from '@formwork/core';
import { githubProducer } from '../release/github-names.js';
import { compareSeries, libraryArgument } from '../release/library.js';
import { isSpdx, licensesIn, unstated } from '../release/license.js';
import { answer } from '../output.js';
import { signify, slsaSchemes } from '../release/release.js';
import { describeSigner, githubSigner, keySigner, shellWord } from '../signing/signer.js';
import { parsePublicKey } from '../signing/signify.js';
import {
  addOnce,
  builtInSigner,
  isTrusted,
  readTrustStore,
  type Trust,
  updateTrust,
} from '../acceptance/trust-store.js';

type Options = Partial<Record<'key' | 'github' | 'signer' | 'license', string[]>> & { workflow?: string };

function named({ engine, options, args }: CommandContext) {
  const { key = [], github = [], workflow, signer = [], license = [] } = options as Options;
  const library = libraryArgument(args[0]!);
  const keyOf = (name: string) => {
    if (/^RW[A-Za-z\d+/]{54}$/.test(name)) return parsePublicKey(name, 'the key');
    const file = resolve(engine.settings.projectDirectory, name);
    if (statIfAny(file)?.isFile()) return parsePublicKey(readFileSync(file), name);
    throw new BuildError({
      message: `there is no file ${name}`,
      hint: "Give the producer's MAJOR.MINOR.pub, or the line in it that starts with RW.",
    });
  };
  if (github.length === 0) githubProducer(undefined, workflow);
  for (const repository of github) githubProducer(repository, workflow);
  const signers = [
    ...key.map((name) => keySigner(keyOf(name).id)),
    ...github.map((repository) => githubSigner(repository, workflow)),
    ...signer.map(signerArgument),
  ];
  return { library, signers, licenses: license.flatMap(licenseArgument) };
}

function signerArgument(text: string): string {
  const [, scheme, identity] = /^([a-z][a-z\d_]*):(\S(?:.*\S)?)$/.exec(text) ?? [];
  if (!scheme || !identity) {
    throw new UsageError({
      message: `\`${text}\` is not SCHEME:IDENTITY`,
      hint: '`formwork inspect FILE` shows who signed a release.',
    });
  }
  if (scheme === signify) return keySigner(parsePublicKey(identity, 'the key').id);
  return scheme === slsaSchemes[0] ? githubSigner(identity) : text;
}

function licenseArgument(text: string): string[] {
  if (isSpdx(text) || text === unstated || /^[\da-f]{64}$/.test(text)) return licensesIn(text);
  throw new UsageError({
    message: `\`${text}\` is neither an SPDX licence expression nor the SHA-256 of a licence`,
    hint: '`formwork inspect FILE` shows the licence of a release.',
  });
}

const without = (items: string[], gone: string[]) => items.filter((item) => !gone.includes(item));
const inForce = (trust: Trust) =>
  [...new Set([...trust.accepted, ...Object.values(trust.keys).map(({ signer }) => signer)])].filter(
    (signer) => isTrusted(trust, signer),
  );

function edit({ engine: { settings } }: CommandContext, library: string, change: (trust: Trust) => void) {
  return updateTrust(new Observer(settings.environment), settings, library, change);
}

export async function accept(context: CommandContext): Promise<void> {
  const { library, signers, licenses } = named(context);
  if (signers.length + licenses.length === 0) {
    throw new UsageError({ message: 'trust accept needs --key, --github, --signer or --license' });
  }
  await edit(context, library, (trust) => {
    addOnce(trust.accepted, ...signers);
    addOnce(trust.licenses, ...licenses);
    trust.revoked = without(trust.revoked, signers);
  });
  const accepted = [...signers.map(describeSigner), ...licenses.map((license) => `the licence ${license}`)];
  await answer(
    context,
    { library, signers, licenses },
    accepted.map((what) => `accepted for ${library}: ${what}`),
  );
}

export async function revoke(context: CommandContext): Promise<void> {
  const { library, signers, licenses } = named(context);
  let [revoked, dropped, unknown] = [signers, [] as string[], [] as string[]];
  await edit(context, library, (trust) => {
    const before = inForce(trust);
    if (signers.length + licenses.length === 0) revoked = before;
    const strange = without(licenses, trust.licenses)[0];
    if (strange !== undefined || revoked.length + licenses.length === 0) {
      const message = strange
        ? `the licence ${strange} is not accepted for ${library}`
        : `no signer is trusted for ${library}`;
      throw new BuildError({ message, hint: '`formwork trust list` shows what is.' });
    }
    unknown = without(revoked, [...before, ...trust.revoked]);
    addOnce(trust.revoked, ...revoked);
    trust.accepted = without(trust.accepted, revoked);
    trust.licenses = without(trust.licenses, licenses);
    dropped = without(before, [...revoked, ...inForce(trust)]);
  });
  // It is recorded all the same, but a slip in the library's name must not pass for a revocation.
  for (const signer of unknown) {
    const message = `${describeSigner(signer)} was not trusted for ${library}`;
    context.engine.emit({
      type: 'warning',
      diagnostic: { message, hint: '`formwork trust list` shows what is.' },
    });
  }
  await answer(context, { library, signers: revoked, dropped, licenses }, [
    ...revoked.map((signer) => `revoked for ${library}: ${describeSigner(signer)}`),
    ...dropped.map((signer) => `no longer trusted, as its continuation: ${describeSigner(signer)}`),
    ...licenses.map((license) => `revoked for ${library}: the licence ${license}`),
  ]);
}

export async function list(context: CommandContext): Promise<void> {
  const { settings } = context.engine;
  const [only] = context.args.map(libraryArgument);
  const store = readTrustStore(new Observer(settings.environment), settings);
  if (only !== undefined && !store[only])
    throw new BuildError({ message: `the trust store has nothing for ${only}` });
  for (const library of only === undefined ? Object.keys(store).sort() : [only]) {
    const trust = store[library]!;
    const keys = Object.entries(trust.keys).sort(([a], [b]) => compareSeries(a, b));
    const signers = [
      ...new Set([...trust.accepted, ...keys.map(([, key]) => key.signer), ...trust.revoked]),
    ].map((signer) => {
      const [series, key] = keys.find(([, each]) => each.signer === signer) ?? [];
      return { signer, status: statusOf(trust, signer), series, maySign: key?.maySign };
    });
    await answer(context, { library, signers, licenses: trust.licenses }, [
      library,
      ...signers.flatMap(({ signer, status, series, maySign = {} }) => [
        `  ${status.padEnd(12)} ${describeSigner(signer)}${series ? `, for ${series}.*` : ''}`,
        ...Object.entries(maySign).map(([module, own]) => `${' '.repeat(17)}may sign ${module}@${own}.*`),
      ]),
      ...trust.licenses.map((license) => `  ${'licence'.padEnd(12)} ${shellWord(license)}`),
    ]);
  }
}

function statusOf(trust: Trust, signer: string): string {
  if (trust.revoked.includes(signer)) return 'revoked';
  if (trust.accepted.includes(signer)) return signer === builtInSigner ? 'built in' : 'accepted';
  return isTrusted(trust, signer) ? 'continuation' : 'dropped';
}
