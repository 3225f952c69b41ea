import { readFileSync } from 'node:fs';
import { isAbsolute, join, relative, resolve, sep } from 'node:path';
import {
  BuildError,
  canonicalJson,
  type CommandContext,
  decodeText,
  Observer,
  statIfAny,
  UsageError,
  writeAtomically,
} from '@formwork/core';
import { continuationsPayload } from '../signing/claims.js';
import { githubProducer } from '../release/github-names.js';
import { ensureSecretKey, environmentKeys, readSecretKey } from '../signing/key-files.js';
import { compareSeries, libraryArgument, requireDistributable, seriesPattern } from '../release/library.js';
import { isSpdx, type License } from '../release/license.js';
import { answer } from '../output.js';
import { askPassphrase } from '../signing/passphrase.js';
import { signify } from '../release/release.js';
import { readSeries, secretKeyFile, seriesDirectory, seriesFile, type SeriesTerms } from './series-file.js';
import { formatPublicKey, parsePublicKey, type SecretKey, signMessage } from '../signing/signify.js';

type Options = Partial<Record<'library' | 'license' | 'license-file' | 'github' | 'workflow', string>>;

export async function run(context: CommandContext): Promise<void> {
  const { engine } = context;
  const options = context.options as Options;
  const library = libraryArgument(options.library!);
  requireDistributable(library);
  const series = context.args[0]!;
  if (!seriesPattern.test(series)) {
    throw new UsageError({
      message: `\`${series}\` is not MAJOR.MINOR`,
      hint: 'One key signs all of a series such as 1.0.',
    });
  }
  const github = githubProducer(options.github, options.workflow);
  const { announced, previous } = await history(context, library, series);
  const license = licenseOf(context, options) ?? previous?.license;
  if (!license)
    throw new UsageError({
      message: 'prepare-version needs --license',
      hint: 'Give an SPDX expression such as Apache-2.0, or --license-file FILE.',
    });

  const key = await currentKey(context, library, series, announced.get(series));
  const [major, minor] = series.split('.').map(Number) as [number, number];
  const later = [`${major}.${minor + 1}`, `${major + 1}.0`, ...announced.keys()].filter(
    (each) => compareSeries(each, series) > 0,
  );
  const keys: Record<string, SeriesTerms['producer']> = {};
  // In canonical order, so that the signed text is the same whether a reader sorts it or not.
  for (const next of new Set(later.sort())) {
    const known = announced.get(next);
    const made = known ? parsePublicKey(known, next) : (await storedKey(context, library, next)).publicKey;
    keys[next] = { [signify]: { public_key: formatPublicKey({ ...made, comment: `${library}-${next}` }) } };
  }

  const publicText = formatPublicKey({ ...key.publicKey, comment: `${library}-${series}` });
  const signature = signMessage(key, continuationsPayload(canonicalJson(keys)));
  const terms: SeriesTerms = {
    id: `${library}@${series}.0`,
    license,
    producer: { ...(github ?? previous?.producer), [signify]: { public_key: publicText } },
    continuations: { attestation: { [signify]: { signature } }, continuations_to_sign: keys },
  };
  const files = [seriesFile(engine, series), join(seriesDirectory(engine), `${series}.pub`)] as const;
  writeAtomically(files[0], `${JSON.stringify(terms, null, 2)}\n`);
  writeAtomically(files[1], publicText);

  const shown = files.map((file) => relative(engine.settings.projectDirectory, file));
  const { keys: directory } = engine.settings.directories;
  await answer(
    context,
    { library, series, key: key.publicKey.id, continuations: Object.keys(keys), files: shown },
    [
      `${library} ${series} is signed by ${key.publicKey.id}, which names the keys of ${Object.keys(keys).join(', ')}`,
      `commit ${shown.join(' and ')}`,
      `back up ${join(directory, `${library}-*.sec`)}, and keep them secret`,
    ],
  );
}

/** Every key that the project has published, since consumers never let one be replaced, and the latest terms. */
async function history({ engine }: CommandContext, library: string, series: string) {
  const names =
    new Observer(engine.settings.environment).list(seriesDirectory(engine), /^\d+\.\d+\.0\.dist\.json$/) ??
    [];
  const announced = new Map<string, string>();
  let previous: SeriesTerms | undefined;
  for (const each of names.map((name) => name.replace('.0.dist.json', '')).sort(compareSeries)) {
    const { terms, key, later } = (await readSeries(engine, library, each))!;
    if (key) later.set(each, key.id);
    for (const [next, id] of later) if (!announced.has(next)) announced.set(next, id);
    if (compareSeries(each, series) <= 0) previous = terms;
  }
  if (previous && !announced.has(series)) {
    const diagnostic = {
      message: `no earlier version names a key for ${series}, so consumers will have to accept the new key themselves`,
      hint: `Keys are announced for ${[...announced.keys()].join(', ')}.`,
    };
    engine.emit({ type: 'warning', diagnostic });
  }
  return { announced, previous };
}

function licenseOf(
  { engine }: CommandContext,
  { license: spdx, 'license-file': name }: Options,
): License | undefined {
  if (spdx !== undefined && !isSpdx(spdx)) {
    throw new UsageError({
      message: `\`${spdx}\` is not an SPDX licence expression`,
      hint: "Use an identifier from spdx.org/licenses, such as Apache-2.0 or 'MIT OR GPL-2.0-only', or give --license-file.",
    });
  }
  if (name === undefined) return spdx === undefined ? undefined : { spdx };
  const file = resolve(engine.settings.projectDirectory, name);
  if (!statIfAny(file)?.isFile()) throw new BuildError({ message: `there is no file ${name}` });
  const text = decodeText(file, readFileSync(file)).text.replaceAll('\r\n', '\n');
  return { spdx, [/\.md$/i.test(name) ? 'markdown' : 'plaintext']: text };
}

function storedKey(context: CommandContext, library: string, series: string): Promise<SecretKey> {
  const { projectDirectory, directories } = context.engine.settings;
  const within = relative(projectDirectory, directories.keys);
  if (within.split(sep)[0] !== '..' && !isAbsolute(within)) {
    throw new BuildError({
      message: `secret keys stay outside the project, but the keys directory is ${directories.keys}`,
      hint: 'Put --keys-dir DIR before the command, with a directory that is not under version control.',
    });
  }
  return ensureSecretKey(secretKeyFile(context.engine, library, series), `${library}-${series}`, () =>
    askPassphrase(context),
  );
}

async function currentKey(
  context: CommandContext,
  library: string,
  series: string,
  announced: string | undefined,
) {
  if (announced) return secretKeyFor(context, library, series, announced);
  const given = await environmentKeys(context.engine.settings, () => askPassphrase(context));
  if (!given) return storedKey(context, library, series);
  if (given.secret) return given.secret;
  throw new BuildError({
    message: `$${context.engine.settings.keysEnv}_SECKEY is not set`,
    hint: 'Set it to the content of the secret key file.',
  });
}

/** The secret half of a published key, from `--keys-env` or else the keys directory. */
export async function secretKeyFor(
  context: CommandContext,
  library: string,
  series: string,
  id: string,
): Promise<SecretKey> {
  const { settings } = context.engine;
  const passphrase = () => askPassphrase(context);
  const given = (await environmentKeys(settings, passphrase))?.secret;
  if (given?.publicKey.id === id) return given;
  const file = secretKeyFile(context.engine, library, series);
  const stored = await readSecretKey(file, passphrase);
  if (stored?.publicKey.id === id) return stored;
  throw new BuildError({
    message: `the secret key of ${library} ${series} is not here; its public half is ${id}`,
    details: [
      ...(settings.keysEnv ? [`$${settings.keysEnv}_SECKEY ${given ? 'is another key' : 'is not set'}`] : []),
      `${file} ${stored ? 'is another key' : 'does not exist'}`,
    ],
    hint: 'Copy the key file there, or put --keys-env PREFIX before the command with the key in PREFIX_SECKEY.',
  });
}
