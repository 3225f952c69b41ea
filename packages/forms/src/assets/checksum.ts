import { createHash } from 'node:crypto';
import type { BlobRef, Checksum, Store } from '@formwork/core';

export type Algorithm = keyof Checksum;

const digits: Record<Algorithm, number> = { sha256: 64, blake2b256: 64, sha1: 40 };
const byPreference = Object.keys(digits) as Algorithm[];

export interface Pin {
  algorithm: Algorithm;
  /** Absent for a placeholder. */
  digest: string | undefined;
}

/** The checksum that counts. Anything but hex of the right length, or one digit repeated, is a placeholder. */
export function pinOf(checksum: Checksum = {}): Pin {
  const algorithm = byPreference.find((name) => checksum[name] !== undefined) ?? 'sha256';
  const text = checksum[algorithm]?.toLowerCase() ?? '';
  const real = text.length === digits[algorithm] && /^([0-9a-f])(?!\1*$)[0-9a-f]*$/.test(text);
  return { algorithm, digest: real ? text : undefined };
}

export async function digestOf(store: Store, blob: BlobRef, algorithm: Algorithm): Promise<string> {
  if (algorithm === 'sha256') return blob.sha256;
  const hash =
    algorithm === 'sha1'
      ? createHash('sha1')
      : (await import('@noble/hashes/blake2.js')).blake2b.create({ dkLen: 32 });
  for await (const chunk of store.stream(blob)) hash.update(chunk);
  return Buffer.from(hash.digest()).toString('hex');
}

/** The true value of each kind of checksum that is written, or the SHA-256 if none is. */
export async function trueChecksum(store: Store, blob: BlobRef, written: Checksum = {}): Promise<Checksum> {
  const present = byPreference.filter((name) => written[name] !== undefined);
  const checksum: Checksum = {};
  for (const name of present.length > 0 ? present : (['sha256'] as const))
    checksum[name] = await digestOf(store, blob, name);
  return checksum;
}
