import { randomUUID } from 'node:crypto';
import { type BlobRef, Limiter, LostBlob, settleAll, type Store } from '@formwork/core';
import { status } from '@grpc/grpc-js';
import { type BatchLimit, entryOverhead, mayBeTooLarge } from './batch-limit.js';
import { Batcher } from './batcher.js';
import type { Connection } from '../transport/connection.js';
import { digestOf, type Upload } from '../protocol/digest.js';
import { FarmError } from '../protocol/farm-error.js';
import type { Request } from '../protocol/messages.js';

const chunkSize = 256 << 10;
/** No server refuses so few digests for their size. */
const fewQuestions = 100;

/** Puts blobs on the server: each once in a build, and only if the server says that it lacks it. */
export class Uploads {
  /** When the server was asked about each blob, on a clock that counts the asking. */
  private readonly known = new Map<string, { tick: number; present: Promise<void> }>();
  private tick = 0;
  private readonly questions: Batcher<BlobRef, boolean>;
  private readonly batches: Batcher<Upload, boolean>;
  private readonly streams = new Limiter(8);

  constructor(
    private readonly connection: Connection,
    private readonly store: Store,
    private readonly limit: BatchLimit,
  ) {
    this.questions = new Batcher({ bytes: 1 << 20 }, (blobs) => this.findMissing(blobs));
    this.batches = new Batcher(limit, (blobs) => this.sendBatch(blobs));
  }

  /** What is learnt from now on. Pass it to `ensure` to doubt all that was known before. */
  now(): number {
    return ++this.tick;
  }

  async ensure(blobs: readonly Upload[], since = 0): Promise<void> {
    const waits = [];
    for (const blob of blobs) {
      // Every server has the empty blob, whatever it says.
      if (blob.size === 0) continue;
      let entry = this.known.get(blob.sha256);
      if (!entry || entry.tick < since) {
        entry = { tick: this.tick, present: this.send(blob) };
        entry.present.catch(() => this.known.delete(blob.sha256));
        this.known.set(blob.sha256, entry);
      }
      waits.push(entry.present);
    }
    await settleAll(waits);
  }

  /** The server has just named these, as the outputs of an action. */
  seen(blobs: readonly BlobRef[]): void {
    for (const { sha256 } of blobs) this.known.set(sha256, { tick: this.tick, present: Promise.resolve() });
  }

  lacks(blob: BlobRef): Promise<boolean> {
    return blob.size === 0 ? Promise.resolve(false) : this.questions.add(blob, entryOverhead);
  }

  private async send(blob: Upload): Promise<void> {
    if (!(await this.lacks(blob))) return;
    if (!blob.bytes && !(await this.store.obtainable(blob))) throw new LostBlob(blob);
    const small = this.limit.fits(blob);
    if (small && (await this.batches.add(blob, blob.size + entryOverhead))) return;
    await this.streams.run(() => this.sendStream(blob));
  }

  private async findMissing(blobs: BlobRef[]): Promise<boolean[]> {
    const { connection } = this;
    const request = { instanceName: connection.instanceName, blobDigests: blobs.map(digestOf) };
    const ask = () =>
      connection.call('FindMissingBlobs', request).catch((error: unknown) => {
        if (blobs.length > fewQuestions && mayBeTooLarge(error)) return undefined;
        throw error;
      });
    const response = await connection.backoff().run(ask);
    if (!response) {
      const half = blobs.length >> 1;
      return [
        ...(await this.findMissing(blobs.slice(0, half))),
        ...(await this.findMissing(blobs.slice(half))),
      ];
    }
    const missing = new Set(response.missingBlobDigests.map(({ hash }) => hash));
    return blobs.map(({ sha256 }) => missing.has(sha256));
  }

  /** Says which arrived. The rest are streamed, and that reports what is wrong with them. */
  private async sendBatch(blobs: Upload[]): Promise<boolean[]> {
    const { connection } = this;
    const requests: NonNullable<Request<'BatchUpdateBlobs'>['requests']>[number][] = [];
    for (const blob of blobs) {
      requests.push({ digest: digestOf(blob), data: blob.bytes ?? (await this.store.bytes(blob)) });
    }
    const request = { instanceName: connection.instanceName, requests };
    const send = () => this.limit.attempt(blobs, () => connection.call('BatchUpdateBlobs', request));
    const { responses = [] } = (await connection.backoff().run(send)) ?? {};
    // Bazel's worker answers in order, and without the digests.
    const taken = new Set(
      responses.map(({ digest, status }, index) => !status?.code && (digest?.hash ?? blobs[index]?.sha256)),
    );
    return blobs.map(({ sha256 }) => taken.has(sha256));
  }

  private async sendStream(blob: Upload): Promise<void> {
    const { connection } = this;
    let resourceName = '';
    await connection.backoff().run(async () => {
      const progress = resourceName ? await this.progress(resourceName) : undefined;
      if (progress?.complete) return;
      const start = progress && progress.committedSize < blob.size ? progress.committedSize : 0;
      if (start <= 0) {
        resourceName = connection.resource(`uploads/${randomUUID()}/blobs/${blob.sha256}/${blob.size}`);
      }
      const { committedSize } = await connection.write(this.pieces(blob, resourceName, Math.max(0, start)));
      if (committedSize !== blob.size) {
        throw new FarmError(`Write: it kept ${committedSize} of ${blob.size} bytes`, status.ABORTED);
      }
    });
  }

  /** How far a broken upload came. Not every server can tell, and then it starts again. */
  private async progress(resourceName: string) {
    try {
      return await this.connection.call('QueryWriteStatus', { resourceName });
    } catch (error) {
      if (error instanceof FarmError) return undefined;
      throw error;
    }
  }

  private async *pieces(blob: Upload, resourceName: string, start: number): AsyncGenerator<Request<'Write'>> {
    // One piece behind, so that the write is finished only after the store has checked the digest.
    let held: Request<'Write'> | undefined;
    let offset = 0;
    for await (const chunk of blob.bytes ? [blob.bytes] : this.store.stream(blob)) {
      for (let at = Math.max(0, start - offset); at < chunk.length; at += chunkSize) {
        const data = Buffer.from(chunk.buffer, chunk.byteOffset + at, Math.min(chunkSize, chunk.length - at));
        if (held) yield held;
        held = { resourceName: held ? undefined : resourceName, writeOffset: offset + at, data };
      }
      offset += chunk.length;
    }
    yield { ...held, finishWrite: true };
  }
}
