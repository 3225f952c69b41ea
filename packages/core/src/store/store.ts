import { createHash } from 'node:crypto';
import { rmSync, statSync, writeFileSync } from 'node:fs';
import type { Interruption } from '../system/interruption.js';
import type { Scratch } from '../system/scratch.js';
import type { Warnings } from '../system/warnings.js';
import { BuildError, errorCode } from '../model/diagnostic.js';
import { sha256 } from '../model/digest.js';
import {
  copyAndDigest,
  copyWhole,
  digestChunks,
  mediumFile,
  readChunks,
  readSmall,
  smallFile,
  streams,
  writeChunks,
} from '../system/file-content.js';
import { Arrivals, type Open } from './arrivals.js';
import type { SharedTier } from './shared-tier.js';
import { sameStamp, type Stamp, stampOf, statIfAny } from '../system/stamp.js';
import type { StoreTier } from './tier.js';
import type { BlobRef } from '../model/tree.js';
import { isLostBlob, LostBlob } from '../model/lost-blob.js';
import { RecentBlobs } from './recent-blobs.js';

type Chunks = AsyncIterable<Uint8Array> | Iterable<Uint8Array>;

/** Blobs by SHA-256 over all the tiers. Whatever it hands out has been checked against its digest. */
export class Store {
  private readonly first: StoreTier;
  private readonly arrivals: Arrivals;
  private readonly passing = new Map<string, Buffer[]>();
  private readonly recent = new RecentBlobs();
  /** The stamps of the large blobs that this build hashed as it wrote them. */
  private readonly written = new Map<string, Stamp>();
  private readonly verified = new Set<string>();

  constructor(
    private readonly local: readonly StoreTier[],
    shared: readonly SharedTier[],
    /** The digests of blobs that an earlier attempt at this build found missing or damaged. */
    private readonly lost: ReadonlySet<string>,
    private readonly scratch: Scratch,
    private readonly interruption: Interruption,
    warnings: Warnings,
  ) {
    const first = local.find((tier) => !tier.readOnly);
    if (!first) {
      throw new BuildError({
        message: 'no plugin provides a local store',
        hint: 'Switch store-fs on in the configuration, or add a store that is not shared.',
      });
    }
    this.first = first;
    const others = local.filter((tier) => tier !== first);
    this.arrivals = new Arrivals(others, shared, warnings, (chunks, accept) =>
      this.putStream(chunks, accept),
    );
  }

  /** After a loss, a blob counts as present only once its bytes have been read. */
  get checksEveryBlob(): boolean {
    return this.lost.size > 0;
  }

  /** Where small blobs are to be put, if not one by one. */
  private get batch() {
    const { batch, put } = this.first.disk ?? {};
    return this.checksEveryBlob || (batch?.insteadOf && batch.insteadOf !== put) ? undefined : batch;
  }

  /** Whether the blob is on this machine. */
  async has(blob: BlobRef): Promise<boolean> {
    if (blob.size === 0 && blob.sha256 === emptyDigest) return true;
    if (!this.checksEveryBlob) return this.first.hasBlob(blob);
    if (this.verified.has(blob.sha256)) return true;
    const found = await streams.run(async () => {
      const chunks = await this.first.readBlob(blob);
      return chunks && digestChunks(chunks);
    });
    if (found?.sha256 === blob.sha256) this.verified.add(blob.sha256);
    else if (found) await this.first.removeBlob?.(blob);
    return found?.sha256 === blob.sha256;
  }

  /** Whether the blob is here, or can be brought here now. */
  async obtainable(blob: BlobRef): Promise<boolean> {
    if (await this.has(blob)) return true;
    try {
      await this.arrivals.bring(blob);
      return true;
    } catch (error) {
      if (isLostBlob(error)) return false;
      throw error;
    }
  }

  /** Says where a blob can be had, so that it is fetched only if something needs its bytes. */
  offer(blob: BlobRef, open: Open): void {
    this.arrivals.offers.set(blob.sha256, open);
  }

  putBytes(content: Uint8Array | string): Promise<BlobRef> {
    return typeof content === 'string' ? this.put(Buffer.from(content), true) : this.put(content, false);
  }

  /** As `putBytes` for each, without a pause between them where the first tier allows. `digests` may have some of theirs. */
  async putMany(pieces: readonly Uint8Array[], digests: readonly string[] = []): Promise<BlobRef[]> {
    this.interruption.check();
    const batch = this.local.length > 1 ? undefined : this.batch;
    const blobs: BlobRef[] = [];
    for (const bytes of pieces) {
      const blob = batch
        ? { sha256: digests[blobs.length] ?? sha256(bytes), size: bytes.length }
        : await this.put(bytes, false);
      if (blob.size > 0) batch?.put(blob, bytes);
      blobs.push(blob);
    }
    return blobs;
  }

  /** Bytes that are `given` are nobody else's. */
  private async put(bytes: Uint8Array, given: boolean): Promise<BlobRef> {
    const blob = { sha256: sha256(bytes), size: bytes.length };
    this.recent.add(blob, bytes, given);
    const { disk } = this.first;
    const { batch } = this;
    if (batch && blob.size > 0) batch.put(blob, bytes);
    else if (await this.has(blob)) return blob;
    else if (disk) disk.put(blob, bytes);
    else await this.first.writeBlob(blob, () => once(bytes));
    if (this.local.length > 1) await this.copyToOthers(blob);
    return blob;
  }

  /** Writes the blobs that the first tier has held back. */
  flush(): void {
    this.first.disk?.batch?.flush();
  }

  /** Holds bytes in memory for one call of `bytes`, where they are of no use after that. */
  pass(bytes: Buffer): BlobRef {
    const digest = sha256(bytes);
    this.passing.set(digest, [bytes, ...(this.passing.get(digest) ?? [])]);
    return { sha256: digest, size: bytes.length };
  }

  /** Copies the file in. The digest is of the bytes that were stored, even if the file changes meanwhile. */
  putFile(path: string, size = statSync(path).size): Promise<BlobRef> {
    if (size <= smallFile) return this.put(readSmall(path, size), true);
    if (size > mediumFile) return streams.run(() => this.putStream(readChunks(path)));
    return this.putWritten((temporary) =>
      streams.run(() => {
        this.interruption.check();
        return copyAndDigest(path, temporary, this.scratch.masked(0o444));
      }),
    );
  }

  /** `accept` may throw, and then nothing is stored. */
  putStream(chunks: Chunks, accept?: (blob: BlobRef) => void): Promise<BlobRef> {
    return this.putWritten(async (temporary) => {
      const blob = await writeChunks(temporary, this.interruption.during(chunks), 0o444);
      accept?.(blob);
      return blob;
    });
  }

  private async putWritten(write: (temporary: string) => Promise<BlobRef>): Promise<BlobRef> {
    const temporary = this.scratch.path();
    const { disk } = this.first;
    try {
      const blob = await write(temporary);
      if (disk) {
        disk.adopt(blob, temporary);
        this.written.set(blob.sha256, stampOf(statIfAny(disk.path(blob))));
      } else await this.first.writeBlob(blob, () => readChunks(temporary));
      await this.copyToOthers(blob);
      return blob;
    } finally {
      rmSync(temporary, { force: true });
    }
  }

  /** Fills `all` with the bytes of small blobs, one after another. */
  async joined(blobs: readonly BlobRef[], all: Buffer): Promise<Buffer> {
    this.interruption.check();
    let offset = 0;
    for (const blob of blobs) {
      const bytes = this.atHand(blob) ?? (await this.bytes(blob));
      if (bytes.length !== blob.size) throw new LostBlob(blob);
      all.set(bytes, offset);
      offset += blob.size;
    }
    return all;
  }

  private atHand(blob: BlobRef): Buffer | undefined {
    const known = this.recent.get(blob);
    if (known) return known;
    const disk = blob.size > 0 && blob.size <= smallFile ? this.first.disk : undefined;
    const bytes = disk && (disk.batch?.read(blob) ?? readIfAny(disk.path(blob), blob.size));
    return bytes && sha256(bytes) === blob.sha256 ? bytes : undefined;
  }

  async bytes(blob: BlobRef): Promise<Buffer> {
    const passed = this.passing.get(blob.sha256);
    if (passed?.length === 1) this.passing.delete(blob.sha256);
    const known = passed?.pop() ?? this.atHand(blob);
    if (known) return known;
    const chunks: Uint8Array[] = [];
    for await (const chunk of this.stream(blob)) chunks.push(chunk);
    return Buffer.concat(chunks);
  }

  /** Damage shows as an error at the end, so use the bytes only once the stream has ended. */
  async *stream(blob: BlobRef): AsyncGenerator<Uint8Array> {
    if (blob.size === 0 && blob.sha256 === emptyDigest) return;
    let chunks = await this.first.readBlob(blob);
    if (!chunks) {
      await this.arrivals.bring(blob);
      chunks = await this.first.readBlob(blob);
    }
    const hash = createHash('sha256');
    for await (const chunk of this.interruption.during(chunks ?? [])) {
      hash.update(chunk);
      yield chunk;
    }
    if (hash.digest('hex') === blob.sha256) return;
    await this.first.removeBlob?.(blob);
    throw new LostBlob(blob);
  }

  /** Writes a new file that is the caller's own. */
  async copyTo(blob: BlobRef, path: string, executable = false): Promise<void> {
    const mode = executable ? 0o777 : 0o666;
    if (blob.size <= smallFile) return writeFileSync(path, await this.bytes(blob), { mode, flag: 'wx' });
    if (await this.copyWritten(blob, path, mode)) return;
    if (!(await this.first.hasBlob(blob))) await this.arrivals.bring(blob);
    await streams.run(() => writeChunks(path, this.stream(blob), mode));
  }

  /** Whether this build wrote the blob's file, and it is still as it was hashed. */
  private isAsWritten(blob: BlobRef): boolean {
    const stamp = this.written.get(blob.sha256);
    return stamp !== undefined && sameStamp(stamp, stampOf(statIfAny(this.first.disk!.path(blob))));
  }

  /** The system can copy a file that `isAsWritten`. False if it is not, and then nothing is written. */
  private async copyWritten(blob: BlobRef, path: string, mode: number): Promise<boolean> {
    const isIntact = () => this.isAsWritten(blob);
    if (blob.size > mediumFile || !isIntact()) return false;
    const source = this.first.disk!.path(blob);
    const isCopied = await copyWhole(source, path, this.scratch.masked(mode)).then(
      isIntact,
      (error: unknown) => {
        if (errorCode(error) === 'EEXIST') throw error;
        return false;
      },
    );
    if (!isCopied) rmSync(path, { force: true });
    return isCopied;
  }

  /** A file with the blob's bytes, for reading at any offset until the build ends. It must not be changed. */
  async file(blob: BlobRef): Promise<string> {
    const path = this.first.disk?.path(blob);
    if (path !== undefined && blob.size > 0) {
      // A file of another size is passed over by the tier, so what was verified may lie in a pack.
      const isThere = () => statIfAny(path)?.size === blob.size;
      if (this.isAsWritten(blob) || (this.verified.has(blob.sha256) && isThere())) return path;
      for await (const chunk of this.stream(blob)) void chunk;
      this.verified.add(blob.sha256);
      if (isThere()) return path;
    }
    const copy = this.scratch.path();
    await this.copyTo(blob, copy);
    return copy;
  }

  private async copyToOthers(blob: BlobRef): Promise<void> {
    for (const tier of this.local) {
      if (tier === this.first || tier.readOnly || (await tier.hasBlob(blob))) continue;
      await tier.writeBlob(blob, () => this.stream(blob));
    }
  }
}

const emptyDigest = 'e3b0c44298fc1c149afbf4c8996fb92427ae41e4649b934ca495991b7852b855';

async function* once(bytes: Uint8Array) {
  yield bytes;
}

function readIfAny(path: string, size: number): Buffer | undefined {
  try {
    return readSmall(path, size);
  } catch (error) {
    if (errorCode(error) === 'ENOENT') return undefined;
    throw error;
  }
}
