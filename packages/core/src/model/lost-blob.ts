import type { BlobRef } from './tree.js';

/** A blob is missing or damaged. The engine then builds again, believing no trace until its blobs are checked. */
export class LostBlob extends Error {
  override readonly name = 'LostBlob';

  constructor(readonly blob: BlobRef) {
    super(`the stored file ${blob.sha256} is missing or damaged`);
  }
}

export function isLostBlob(error: unknown): error is LostBlob {
  return error instanceof Error && error.name === 'LostBlob';
}
