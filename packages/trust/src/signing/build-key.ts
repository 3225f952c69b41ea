import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { BuildError, isBuildError, type Settings, type Signer, statIfAny, Observer } from '@formwork/core';
import { ensureSecretKey, environmentKeys, writeNew } from './key-files.js';
import {
  formatPublicKey,
  isSignedBy,
  parsePublicKey,
  parseSignature,
  type PublicKey,
  type SecretKey,
  type Signature,
  signMessage,
} from './signify.js';

interface Pair {
  publicKey: PublicKey;
  secret: SecretKey | undefined;
}

const pairFiles = (directory: string) =>
  [join(directory, 'build.pub'), join(directory, 'build.sec')] as const;

/** The key that signs this machine's traces for shared caches. */
export async function openBuildKey(settings: Settings): Promise<Signer> {
  const { keysEnv, directories, environment } = settings;
  const observer = new Observer(environment);
  if (keysEnv === undefined) for (const file of pairFiles(directories.keys)) observer.stat(file);
  else for (const half of ['PUBKEY', 'SECKEY']) observer.variable(`${keysEnv}_${half}`, true);
  const { publicKey, secret } = (await environmentKeys(settings)) ?? (await storedPair(directories.keys));
  const parsed = new Map<string, PublicKey>();
  const otherKey = (text: string) => {
    if (!parsed.has(text)) parsed.set(text, parsePublicKey(text, "a shared cache's trusted key"));
    return parsed.get(text)!;
  };
  return {
    keySources: () => Promise.resolve(observer.observed),
    async sign(bytes) {
      if (secret) return signMessage(secret, bytes);
      throw new BuildError({
        message: 'only the public half of the build key is here, so results cannot be signed',
        hint: 'Supply the secret key too, or make the cache read-only.',
      });
    },
    async verify(bytes, text, otherKeys) {
      const keys = [publicKey, ...otherKeys.map(otherKey)];
      let signature: Signature;
      try {
        signature = parseSignature(text, 'the signature');
      } catch (error) {
        if (isBuildError(error)) return false;
        throw error;
      }
      return keys.some((key) => isSignedBy(key, bytes, signature));
    },
  };
}

// The secret file decides, and the public one follows from it, so a race or a crash cannot leave two halves apart.
async function storedPair(directory: string): Promise<Pair> {
  const [publicFile, secretFile] = pairFiles(directory);
  const readPublic = () => parsePublicKey(readFileSync(publicFile), publicFile);
  const hasPublic = statIfAny(publicFile) !== undefined;
  if (hasPublic && !statIfAny(secretFile)) return { publicKey: readPublic(), secret: undefined };
  const secret = await ensureSecretKey(secretFile, 'Formwork build');
  if (!hasPublic) writeNew(publicFile, formatPublicKey(secret.publicKey), 0o644);
  else if (readPublic().id !== secret.publicKey.id) {
    throw new BuildError({
      message: `${publicFile} is not the public half of ${secretFile}`,
      hint: 'Remove build.pub, and it is made again from build.sec.',
    });
  }
  return { publicKey: secret.publicKey, secret };
}
