import type { BlobRef } from '@formwork/core';
import { status } from '@grpc/grpc-js';
import { hasCode } from '../protocol/farm-error.js';

/** What one blob adds to a batch beside its bytes: a digest, a status and their framing. */
export const entryOverhead = 128;

/** How servers and proxies refuse a message for its size: Buildbarn by the first, gRPC itself by the others. */
const sizeRefusals = [status.INVALID_ARGUMENT, status.RESOURCE_EXHAUSTED, status.OUT_OF_RANGE];

export const mayBeTooLarge = (error: unknown) => sizeRefusals.some((code) => hasCode(error, code));

/** How many bytes one call may carry, as far as is known. */
export class BatchLimit {
  bytes: number;

  /** Servers count the whole message, and may have a limit that they do not advertise: Buildbarn's is 2 MiB. */
  constructor(advertised: number) {
    this.bytes = Math.min(advertised > 0 ? advertised : Infinity, 1 << 20) - 1024;
  }

  /** A larger blob is streamed, so that it holds up no others and is never in memory whole. */
  fits({ size }: BlobRef): boolean {
    return size + entryOverhead <= this.bytes;
  }

  /** Undefined if the server refuses the batch. Its blobs are then streamed, and later batches are smaller. */
  async attempt<T>(blobs: readonly BlobRef[], call: () => Promise<T>): Promise<T | undefined> {
    try {
      return await call();
    } catch (error) {
      const total = blobs.reduce((sum, { size }) => sum + size + entryOverhead, 0);
      if (hasCode(error, status.UNIMPLEMENTED)) this.bytes = 0;
      else if (mayBeTooLarge(error)) this.bytes = Math.min(this.bytes, total / 2);
      else throw error;
      return undefined;
    }
  }
}
