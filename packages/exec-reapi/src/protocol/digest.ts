import { type BlobRef, sha256 } from '@formwork/core';
import { FarmError } from './farm-error.js';
import type { Draft, Message } from './messages.js';

/** A blob to upload. Without `bytes`, it is in the store. */
export interface Upload extends BlobRef {
  bytes?: Buffer;
}

export function uploadOf(bytes: Buffer): Upload {
  return { sha256: sha256(bytes), size: bytes.length, bytes };
}

export function digestOf(blob: BlobRef): Draft<'Digest'> {
  return { hash: blob.sha256, sizeBytes: blob.size || undefined };
}

const empty = sha256('');

/** A digest from the server. It is checked here, since it goes on to name a file in the store. */
export function blobOf(digest: Message<'Digest'> | null): BlobRef {
  const { hash = '', sizeBytes: size = -1 } = digest ?? {};
  if (/^[0-9a-f]{64}$/.test(hash) && Number.isSafeInteger(size) && size >= 0) {
    if ((size === 0) === (hash === empty)) return { sha256: hash, size };
  }
  throw new FarmError('it sent a digest that is not a SHA-256 digest');
}
