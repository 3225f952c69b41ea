import { createRequire } from 'node:module';
import { join, resolve } from 'node:path';
import { BuildError, decodeText, errorMessage, type Settings, type Task } from '@formwork/core';
import { TrustedRoot } from '@sigstore/protobuf-specs';
import { toTrustMaterial, type TrustMaterial } from '@sigstore/verify';
import type { SigstoreOptions } from './options.js';

export const publicRepository = 'https://tuf-repo-cdn.sigstore.dev';

export const rootDirectory = ({ directories }: Settings) => join(directories.data, 'sigstore');
export const storedRoot = (settings: Settings) => join(rootDirectory(settings), 'trusted_root.json');
export const storedPrivateRoot = (settings: Settings) => join(rootDirectory(settings), 'private_root.jsonl');

/** What Sigstore's own client ships with. Its API would go to the network for them, so they are read directly. */
export function seeds(): { tufRoot: Buffer; trustedRoot: Buffer } {
  type Seeds = Record<string, { 'root.json': string; targets: Record<string, string> }>;
  const seed = (createRequire(import.meta.url)('@sigstore/tuf/seeds.json') as Seeds)[publicRepository]!;
  return {
    tufRoot: Buffer.from(seed['root.json'], 'base64'),
    trustedRoot: Buffer.from(seed.targets['trusted_root.json']!, 'base64'),
  };
}

/** One root, or one on each line, as `gh attestation trusted-root` writes them. */
export function parseRoots(name: string, bytes: Uint8Array): TrustMaterial[] {
  const { text } = decodeText(name, bytes);
  const lines = text.split('\n').filter((line) => line.trim() !== '');
  const pieces = lines.length > 1 && lines.every((line) => /^\{.*\}\s*$/.test(line)) ? lines : [text];
  try {
    return pieces.map((piece) => {
      const material = toTrustMaterial(TrustedRoot.fromJSON(JSON.parse(piece)));
      if (material.certificateAuthorities.length === 0) throw new Error('it names no certificate authority');
      return material;
    });
  } catch (error) {
    throw new BuildError({
      message: `${name} is not a Sigstore trusted root: ${errorMessage(error)}`,
      hint: 'Use a trusted_root.json. `formwork trust update-root --reset` removes a stored one.',
    });
  }
}

/** The roots in the file that go by signed timestamps alone. One that has logs is never let off using them. */
export function parsePrivateRoots(name: string, bytes: Uint8Array): TrustMaterial[] {
  const roots = parseRoots(name, bytes).filter(
    ({ tlogs, ctlogs, timestampAuthorities }) =>
      tlogs.length + ctlogs.length === 0 && timestampAuthorities.length > 0,
  );
  if (roots.length > 0) return roots;
  throw new BuildError({
    message: `${name} has no root for private repositories: one with a timestamp authority and no log`,
    hint: 'Use what `gh attestation trusted-root` writes.',
  });
}

export interface Roots {
  /** Under these, a certificate and its signature must both be in public logs. */
  logged: TrustMaterial[];
  /** Only what the user supplied for private repositories. */
  unlogged: TrustMaterial[];
}

/** Of each kind the configured root, or else the stored one. Only the public kind has a built-in one. */
export function trustedRoots(task: Task, options: SigstoreOptions): Roots {
  const { settings } = task.build;
  const read = (option: 'trustedRoot' | 'privateRoot', stored: string, parse: typeof parseRoots) => {
    const configured = options[option] && resolve(settings.projectDirectory, options[option]);
    const file = configured || stored;
    const bytes = task.readFile(file);
    if (bytes || !configured) return bytes && parse(file, bytes);
    throw new BuildError({
      message: `there is no file ${file}`,
      hint: `Check the ${option} option of attest-sigstore.`,
    });
  };
  return {
    logged:
      read('trustedRoot', storedRoot(settings), parseRoots) ??
      parseRoots('the built-in root', seeds().trustedRoot),
    unlogged: read('privateRoot', storedPrivateRoot(settings), parsePrivateRoots) ?? [],
  };
}
