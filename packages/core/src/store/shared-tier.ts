import { errorCode, errorMessage, isBuildError } from '../model/diagnostic.js';
import { Limiter, settleAll } from '../system/limiter.js';
import type { Warnings } from '../system/warnings.js';
import { isLostBlob, LostBlob } from '../model/lost-blob.js';
import { bare, type Borrowing, type KeptTrace } from './borrowing.js';
import type { StoreTier } from './tier.js';
import { blobsOf, decodeTrace, encodeTrace, type Trace } from '../model/trace.js';
import type { BlobRef } from '../model/tree.js';

// A shared trace is this tag, the signature as a JSON string, a newline, and the trace that it signs.
const tag = 'formwork-signed 1 ';

/** Where the blobs of an upload come from. */
interface Blobs {
  readonly checksEveryBlob: boolean;
  stream(blob: BlobRef): AsyncIterable<Uint8Array>;
}

/** A tier that others write to and that may be down: nothing from it is trusted, and it never fails a build. */
export class SharedTier {
  private readonly uploads = new Set<Promise<unknown>>();
  private readonly sentBlobs = new Map<string, Promise<void>>();
  private readonly reading = new Limiter(16);
  private readonly sending = new Limiter(8);

  constructor(
    readonly tier: StoreTier,
    private readonly borrowing: Borrowing,
    private readonly signal: AbortSignal,
    private readonly warnings: Warnings,
  ) {}

  /** Some result may not have reached it. */
  get missedUploads(): boolean {
    const { given } = this.warnings;
    return (
      !this.tier.readOnly &&
      (this.signal.aborted || given.has(this.off('reads')) || given.has(this.off('uploads')))
    );
  }

  /** Kept among the warnings, which outlast a restart of the build. */
  private off(use: 'reads' | 'uploads'): string {
    return `no ${use} ${this.tier.name}`;
  }

  /** Runs a request, unless the tier has failed before. */
  readonly attempt = <T>(request: () => Promise<T>): Promise<T | undefined> => this.guard('reads', request);

  /** A failed upload stops only the uploads, since a reader often has no right to write. */
  private async guard<T>(use: 'reads' | 'uploads', request: () => Promise<T>): Promise<T | undefined> {
    const { signal, warnings, tier } = this;
    if (warnings.given.has(this.off('reads')) || warnings.given.has(this.off(use)) || signal.aborted)
      return undefined;
    try {
      return await request();
    } catch (error) {
      if (isLostBlob(error) || signal.aborted) return undefined;
      if (errorCode(error) === 'ENOSPC') throw error;
      warnings.given.add(this.off(use));
      const problem =
        use === 'reads'
          ? 'is unavailable, so the build goes on without it'
          : 'gets no uploads from this build';
      warnings.once(`outage ${tier.name}`, {
        message: `${tier.name} ${problem}: ${errorMessage(error)}`,
        hint: isBuildError(error) ? error.diagnostics[0]?.hint : undefined,
      });
      return undefined;
    }
  }

  async read(key: string, quiet = false): Promise<KeptTrace | undefined> {
    const { borrowing, tier } = this;
    if (!borrowing.signer) {
      this.warnings.once('no signer', {
        message: `results in ${tier.name} are not used, because no plugin provides a build key to check them with`,
        hint: 'Switch the trust plugin on.',
      });
      return undefined;
    }
    const stored = await this.reading.run(() => this.attempt(() => tier.readTrace(key)));
    if (!stored) return undefined;
    const { signature, bytes } = openEnvelope(Buffer.from(stored));
    const signed = signature !== undefined && (await borrowing.accepts(bytes, signature, tier.name));
    const trace = signed ? decodeTrace(bytes, key) : undefined;
    if (trace) return { ...trace, signed: { tier: tier.name, signature: signature! } };
    if (quiet) return undefined;
    const [problem, hint] = signed
      ? [
          'is signed, but is malformed or for another key',
          'Check the machine that uploaded it, or the release of Formwork that it runs.',
        ]
      : [
          'no trusted key signed',
          'To use results from another machine, share its build key with --keys-dir or trust its public key.',
        ];
    const message = `${tier.name} has a trace that ${problem}; it is ignored`;
    this.warnings.once(message, { message, details: [`trace ${key}`], hint });
    return undefined;
  }

  send(trace: Trace, onlyIfAbsent: boolean, blobs: Blobs): void {
    if (onlyIfAbsent) this.amend(trace.key, (old) => (old ? undefined : trace), blobs);
    else this.upload(() => trace, blobs);
  }

  /** Uploads what `amend` makes of the trace that is there, if anything. */
  amend(key: string, amend: (old: Trace | undefined) => Trace | undefined, blobs: Blobs): void {
    this.upload(async () => amend(await this.read(key, true)), blobs);
  }

  /** Uploads beside the build: the blobs, then the trace. */
  private upload(choose: () => Trace | Promise<Trace | undefined>, blobs: Blobs): void {
    const { tier } = this;
    const { signer } = this.borrowing;
    if (!signer || tier.readOnly) return;
    const upload = this.guard('uploads', async () => {
      const trace = await choose();
      if (!trace) return;
      await settleAll(blobsOf(trace).map((blob) => this.sendBlob(blob, blobs)));
      const bytes = encodeTrace(bare(trace));
      const head = Buffer.from(`${tag}${JSON.stringify(await signer.sign(bytes))}\n`);
      await this.sending.run(() =>
        this.guard('uploads', () => tier.writeTrace(trace.key, Buffer.concat([head, bytes]))),
      );
    }).catch(() => {});
    this.uploads.add(upload);
    void upload.finally(() => this.uploads.delete(upload));
  }

  private sendBlob(blob: BlobRef, blobs: Blobs): Promise<void> {
    const { tier } = this;
    let sent = this.sentBlobs.get(blob.sha256);
    if (!sent) {
      sent = this.sending.run(async () => {
        const done = await this.guard('uploads', async () => {
          // After a loss, the copy that is there may be the damaged one.
          if (blobs.checksEveryBlob || !(await tier.hasBlob(blob))) {
            await tier.writeBlob(blob, () => blobs.stream(blob));
          }
          return true;
        });
        if (!done) throw new LostBlob(blob);
      });
      this.sentBlobs.set(blob.sha256, sent);
    }
    return sent;
  }

  async close(): Promise<void> {
    const { warnings, tier, uploads } = this;
    const notice = setTimeout(() => {
      const results = `${uploads.size} result${uploads.size === 1 ? '' : 's'}`;
      warnings.inform(`waiting for ${results} to reach ${tier.name}`);
    }, 2000);
    await Promise.all(uploads);
    clearTimeout(notice);
    await tier.close?.().catch(() => {});
  }
}

function openEnvelope(stored: Buffer): { signature?: string; bytes: Buffer } {
  const end = stored.indexOf('\n');
  const bytes = stored.subarray(end + 1);
  if (end < 0 || stored.toString('latin1', 0, tag.length) !== tag) return { bytes };
  try {
    const signature: unknown = JSON.parse(stored.toString('utf8', tag.length, end));
    return typeof signature === 'string' ? { signature, bytes } : { bytes };
  } catch {
    return { bytes };
  }
}
