import { createRequire } from 'node:module';
import { join, resolve } from 'node:path';
import { BuildError, decodeText, errorMessage, type Settings, type Task } from '@formwork/core';
import { TrustedRoot } from '@sigstore/protobuf-specs';
import { toTrustMaterial, type TrustMaterial } from '@sigstore/verify';
import type { SigstoreOptions } from './options.js';

export const publicRepository = 'https://tuf-repo-cdn.sigstore.dev';

export const rootDirectory = ({ directories }: Settings) => join(directories.data, 'sigstore');
export const storedRoot = (settings: Settings) => join(rootDirectory(settings), 'trusted_root.json');

/** What Sigstore's own client ships with. Its API would go to the network for them, so they are read directly. */
export function seeds(): { tufRoot: Buffer; trustedRoot: Buffer } {
  type Seeds = Record<string, { 'root.json': string; targets: Record<string, string> }>;
  const seed = (createRequire(import.meta.url)('@sigstore/tuf/seeds.json') as Seeds)[publicRepository]!;
  return {
    tufRoot: Buffer.from(seed['root.json'], 'base64'),
    trustedRoot: Buffer.from(seed.targets['trusted_root.json']!, 'base64'),
  };
}

export function parseRoot(name: string, bytes: Uint8Array): TrustMaterial {
  const { text } = decodeText(name, bytes);
  try {
    const material = toTrustMaterial(TrustedRoot.fromJSON(JSON.parse(text)));
    if (material.certificateAuthorities.length === 0) throw new Error('it names no certificate authority');
    return material;
  } catch (error) {
    throw new BuildError({
      message: `${name} is not a Sigstore trusted root: ${errorMessage(error)}`,
      hint: 'Use a trusted_root.json. `formwork trust update-root --reset` removes a stored one.',
    });
  }
}

/** The configured root, or else the stored one, or else the built-in one. */
export function trustedRoot(task: Task, options: SigstoreOptions): TrustMaterial {
  const { settings } = task.build;
  const configured = options.trustedRoot && resolve(settings.projectDirectory, options.trustedRoot);
  const file = configured || storedRoot(settings);
  const bytes = task.readFile(file);
  if (bytes) return parseRoot(file, bytes);
  if (!configured) return parseRoot('the built-in root', seeds().trustedRoot);
  throw new BuildError({
    message: `there is no file ${file}`,
    hint: 'Check the trustedRoot option of attest-sigstore.',
  });
}
