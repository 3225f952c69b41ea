import { type BlobRef, Limiter, LostBlob, sha256, type Store } from '@formwork/core';
import { status } from '@grpc/grpc-js';
import { type BatchLimit, entryOverhead } from './batch-limit.js';
import { Batcher } from './batcher.js';
import type { Connection } from '../transport/connection.js';
import { digestOf } from '../protocol/digest.js';
import { hasCode, MissingBlob } from '../protocol/farm-error.js';

const wrong = (blob: BlobRef) => new MissingBlob(`what it sent for ${blob.sha256} does not have that digest`);

/** Takes blobs from the server. Nothing leaves here, or enters the store, before its digest is checked. */
export class Downloads {
  private readonly batches: Batcher<BlobRef, Buffer | undefined>;
  private readonly streams = new Limiter(32);
  private readonly arriving = new Map<string, Promise<unknown>>();

  constructor(
    private readonly connection: Connection,
    private readonly store: Store,
    private readonly limit: BatchLimit,
  ) {
    this.batches = new Batcher(limit, (blobs) => this.readBatch(blobs));
  }

  async bytes(blob: BlobRef): Promise<Buffer> {
    if (blob.size === 0) return Buffer.alloc(0);
    const small = this.limit.fits(blob);
    const bytes =
      (small ? await this.batches.add(blob, blob.size + entryOverhead) : undefined) ??
      (await this.streams.run(async () => {
        const chunks = [];
        for await (const chunk of this.read(blob)) chunks.push(chunk);
        return Buffer.concat(chunks);
      }));
    if (bytes.length !== blob.size || sha256(bytes) !== blob.sha256) throw wrong(blob);
    return bytes;
  }

  async save(blob: BlobRef): Promise<void> {
    if (await this.store.has(blob)) return;
    let arrival = this.arriving.get(blob.sha256);
    if (!arrival) {
      arrival = this.bring(blob).finally(() => this.arriving.delete(blob.sha256));
      this.arriving.set(blob.sha256, arrival);
    }
    await arrival;
  }

  /** Leaves the blob on the server until the store wants it. The store checks it, and a loss restarts the build. */
  offer(blob: BlobRef, explain: (error: unknown) => unknown): void {
    const chunks = this.limit.fits(blob) ? this.whole : this.read;
    const source = () => chunks.call(this, blob);
    async function* open() {
      try {
        yield* source();
      } catch (error) {
        throw error instanceof MissingBlob ? new LostBlob(blob) : explain(error);
      }
    }
    this.store.offer(blob, () => Promise.resolve(open()));
  }

  private async *whole(blob: BlobRef): AsyncGenerator<Buffer> {
    yield await this.bytes(blob);
  }

  private async bring(blob: BlobRef): Promise<BlobRef> {
    if (this.limit.fits(blob)) return this.store.putBytes(await this.bytes(blob));
    return this.streams.run(() =>
      this.store.putStream(this.read(blob), (found) => {
        if (found.sha256 !== blob.sha256 || found.size !== blob.size) throw wrong(blob);
      }),
    );
  }

  /** What a batch does not bring is streamed, and that reports what is wrong with it. */
  private async readBatch(blobs: BlobRef[]): Promise<(Buffer | undefined)[]> {
    const { connection } = this;
    if (this.limit.bytes === 0) return [];
    const distinct = new Map(blobs.map((blob) => [blob.sha256, digestOf(blob)]));
    const request = { instanceName: connection.instanceName, digests: [...distinct.values()] };
    const send = () => this.limit.attempt(blobs, () => connection.call('BatchReadBlobs', request));
    const { responses = [] } = (await connection.backoff().run(send)) ?? {};
    const found = new Map(responses.map((each) => [each.digest?.hash, each]));
    return blobs.map(({ sha256 }) => {
      const response = found.get(sha256);
      return response?.status?.code ? undefined : response?.data;
    });
  }

  private async *read(blob: BlobRef): AsyncGenerator<Buffer> {
    const { connection } = this;
    const request = { resourceName: connection.resource(`blobs/${blob.sha256}/${blob.size}`) };
    const backoff = connection.backoff();
    for (let delivered = 0; ;) {
      // Each attempt reads from the start, since Bazel's worker ignores an offset without saying so.
      let offset = 0;
      try {
        for await (const { data } of connection.stream('Read', request)) {
          if ((offset += data.length) > blob.size) throw wrong(blob);
          if (offset <= delivered) continue;
          yield data.subarray(Math.max(0, data.length - (offset - delivered)));
          delivered = offset;
        }
        return;
      } catch (error) {
        if (hasCode(error, status.NOT_FOUND)) throw new MissingBlob(`it no longer has ${blob.sha256}`);
        if (hasCode(error, status.DATA_LOSS)) throw wrong(blob);
        await backoff.after(error);
      }
    }
  }
}
