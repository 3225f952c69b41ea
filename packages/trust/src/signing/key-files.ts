import { linkSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { BuildError, errorCode, type Settings, statIfAny, temporaryName } from '@formwork/core';
import { generateKey, parsePublicKey, parseSecretKey, type SecretKey } from './signify.js';

export type Passphrase = () => Promise<string>;

/** Writes a whole file unless there is one already, and says whether it did. Of two that race, one wins. */
export function writeNew(path: string, text: string, mode: number): boolean {
  const temporary = temporaryName(path);
  const bytes = Buffer.from(text);
  try {
    // Flushed, because a key cannot be made again.
    writeFileSync(temporary, bytes, { mode, flush: true });
    try {
      linkSync(temporary, path);
    } catch (error) {
      if (errorCode(error) === 'EEXIST') throw error;
      // Some file systems have no hard links.
      writeFileSync(path, bytes, { mode, flag: 'wx', flush: true });
    }
    return true;
  } catch (error) {
    if (errorCode(error) === 'EEXIST') return false;
    throw error;
  } finally {
    rmSync(temporary, { force: true });
  }
}

export async function readSecretKey(path: string, passphrase?: Passphrase): Promise<SecretKey | undefined> {
  return statIfAny(path) && parseSecretKey(readFileSync(path), path, passphrase);
}

/** The key in the file, which is made if there is none. */
export async function ensureSecretKey(
  path: string,
  comment: string,
  passphrase?: Passphrase,
): Promise<SecretKey> {
  if (!statIfAny(path)) {
    mkdirSync(dirname(path), { recursive: true, mode: 0o700 });
    writeNew(path, (await generateKey(comment)).text, 0o600);
  }
  return parseSecretKey(readFileSync(path), path, passphrase);
}

/** The keys that `--keys-env` names. A machine that only verifies may have the public one alone. */
export async function environmentKeys({ keysEnv, environment }: Settings, passphrase?: Passphrase) {
  if (keysEnv === undefined) return undefined;
  const [publicName, secretName] = [`${keysEnv}_PUBKEY`, `${keysEnv}_SECKEY`];
  const [publicText, secretText] = [environment[publicName], environment[secretName]];
  const secret = secretText ? await parseSecretKey(secretText, `$${secretName}`, passphrase) : undefined;
  const publicKey = publicText ? parsePublicKey(publicText, `$${publicName}`) : secret?.publicKey;
  if (!publicKey) {
    throw new BuildError({
      message: `--keys-env ${keysEnv} was given, but neither $${secretName} nor $${publicName} is set`,
      hint: 'Set each to the content of its key file.',
    });
  }
  if (secret && secret.publicKey.id !== publicKey.id) {
    throw new BuildError({
      message: `$${publicName} is not the public half of $${secretName}`,
      hint: 'Set both from one pair of key files.',
    });
  }
  return { publicKey, secret };
}
