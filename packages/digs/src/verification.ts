import { createHash, createPublicKey, getHashes, type KeyObject, verify } from 'node:crypto';
import { resolve } from 'node:path';
import { BuildError, decodeText, didYouMean, sha256, type Task, UsageError } from '@formwork/core';
import { chunksOf } from './content.js';
import type { Artifact, Dig } from './shovel.js';

export interface TrustedKey {
  file: string;
  key: KeyObject;
}

export interface Policy {
  chf: string;
  keys: readonly TrustedKey[];
  allowUnsigned: boolean;
}

const isBroken = (chf: string) => chf === 'md5' || chf === 'sha1';

/** A family such as `sha3` gets its members. A broken function is never suggested, however near its name. */
function suggestion(chf: string, known: readonly string[]): string {
  const sound = known.filter((name) => !isBroken(name));
  const family = sound.filter((name) => name.startsWith(chf));
  const members = family.filter((name) => name.startsWith(`${chf}-`));
  const choices = [members, family, sound].find(({ length }) => length > 0)!;
  return (choices === sound && didYouMean(chf, sound)) || `Use one of: ${choices.join(', ')}.`;
}

/** The name as files beside an artifact have it. */
export async function checkHashFunction(task: Task, given: string): Promise<string> {
  const chf = given.toLowerCase();
  const known = getHashes().filter((name) => /^(?:md5|sha\d[\d-]*|blake2[bs]\d+)$/.test(name));
  if (!known.includes(chf)) {
    throw new UsageError({
      message: `unknown hash function \`${given}\``,
      hint: suggestion(chf, known),
    });
  }
  if (isBroken(chf)) {
    // A task of its own, so that the warning is given once however many assets are dug.
    await task.need({ key: `digs warn of ${chf}` }, async (own) =>
      own.warn({
        message: `${chf} is broken: two files can be made to share a digest, and so a signature`,
        hint: 'Have the catalog use sha3-384.',
      }),
    );
  }
  return chf;
}

function parseKey(bytes: Uint8Array): KeyObject | undefined {
  try {
    return createPublicKey(decodeText('', bytes).text);
  } catch {
    return undefined;
  }
}

export function readTrustedKey(task: Task, file: string): TrustedKey {
  const bytes = task.readFile(resolve(task.build.settings.projectDirectory, file));
  const key = bytes && parseKey(bytes);
  if (key) return { file, key };
  throw new BuildError({
    message: `the trusted key ${file} ${bytes ? 'is not a public key in PEM' : 'is not a file'}`,
    hint: '`openssl pkey -in PRIVATE.pem -pubout` prints a public key.',
  });
}

const fingerprint = (key: KeyObject) => sha256(key.export({ type: 'spki', format: 'der' }));

function refuse({ label }: Artifact, problem: string, hint: string, details?: string[]): never {
  throw new BuildError({ message: `${label} is refused: ${problem}`, details, hint });
}

/** Returns the key that signed the artifact's digest, or nothing if it is unsigned and that is allowed. */
export function checkSignature(artifact: Artifact, policy: Policy): TrustedKey | undefined {
  const { integrity, signature } = artifact;
  if (integrity && integrity.chf !== policy.chf) {
    refuse(artifact, `its digest is by ${integrity.chf}, not ${policy.chf}`, 'Name its function with --chf.');
  }
  const length = createHash(policy.chf).digest().length;
  if (integrity && integrity.digest.length !== length) {
    const hint = `It must hold the raw digest, as \`openssl dgst -${policy.chf} -binary\` writes it.`;
    refuse(artifact, `its .${policy.chf} file does not have ${length} bytes`, hint);
  }
  if (!integrity || !signature) {
    if (policy.allowUnsigned) return undefined;
    const problem = integrity ? `no signature (.${policy.chf}.sig)` : `no digest (.${policy.chf})`;
    const other = integrity ? '' : 'If the catalog uses another hash function, name it with --chf. ';
    refuse(artifact, `it has ${problem}`, `${other}--allow-unsigned accepts it as it is.`);
  }

  const trust =
    'If you trust its signer, give their public key with --trust-key, or in the option trustKeys.';
  let { keys } = policy;
  if (signature.publicKey) {
    const named =
      parseKey(signature.publicKey) ??
      refuse(artifact, "its provider's public-key is not PEM", 'Tell the keeper of the catalog.');
    keys = keys.filter(({ key }) => fingerprint(key) === fingerprint(named));
    if (keys.length === 0) {
      refuse(artifact, "its provider's key is not trusted", trust, [
        `SHA-256 of the key: ${fingerprint(named)}`,
      ]);
    }
  }
  const signer = keys.find(({ key }) => {
    try {
      return verify(integrity.chf, integrity.digest, key, signature.body);
    } catch {
      return false;
    }
  });
  if (signer) return signer;
  if (!signature.publicKey) refuse(artifact, 'no trusted key made its signature', trust);
  return refuse(
    artifact,
    'its signature is wrong',
    'The digest or the signature has changed since it was signed.',
  );
}

/** A wrong digest shows as an error at the end, so use the bytes only once they have ended. */
export async function* checkedChunks(artifact: Artifact, dig: Dig): AsyncGenerator<Uint8Array> {
  const { content, integrity } = artifact;
  if (!integrity) return yield* chunksOf(content, dig);
  const hash = createHash(integrity.chf);
  for await (const chunk of chunksOf(content, dig)) {
    hash.update(chunk);
    yield chunk;
  }
  const [found, expected] = [hash.digest('hex'), Buffer.from(integrity.digest).toString('hex')];
  if (found === expected) return;
  refuse(
    artifact,
    `it does not match its ${integrity.chf} digest`,
    'It has changed since its digest was made.',
    [`expected: ${expected}`, `found:    ${found}`],
  );
}
