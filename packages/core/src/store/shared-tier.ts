import type { Build } from '../engine/build.js';
import { errorCode, errorMessage, isBuildError } from '../model/diagnostic.js';
import { Limiter, settleAll } from '../system/limiter.js';
import { tokens } from '../contract/services.js';
import { isLostBlob, LostBlob } from './store.js';
import type { StoreTier } from '../contract/tier.js';
import { blobsOf, decodeTrace, encodeTrace, type Trace } from '../model/trace.js';
import type { BlobRef } from '../model/tree.js';

// A shared trace is this tag, the signature as a JSON string, a newline, and the trace that it signs.
const tag = 'formwork-signed 1 ';

/** A tier that others write to and that may be down: nothing from it is trusted, and it never fails a build. */
export class SharedTier {
  private readonly uploads = new Set<Promise<unknown>>();
  private readonly sentBlobs = new Map<string, Promise<void>>();
  private readonly reading = new Limiter(16);
  private readonly sending = new Limiter(8);

  constructor(
    private readonly build: Build,
    readonly tier: StoreTier,
  ) {}

  private get signer() {
    return this.build.host.all(tokens.signer).at(-1);
  }

  /** Runs a request, unless the tier has failed before. */
  readonly attempt = <T>(request: () => Promise<T>): Promise<T | undefined> => this.guard('reads', request);

  /** A failed upload stops only the uploads, since a reader often has no right to write. */
  private async guard<T>(use: 'reads' | 'uploads', request: () => Promise<T>): Promise<T | undefined> {
    const { build, tier } = this;
    // Kept among the warnings, which outlast a restart of the build.
    const off = (what: typeof use) => `no ${what} ${tier.name}`;
    if (build.warned.has(off('reads')) || build.warned.has(off(use)) || build.signal.aborted)
      return undefined;
    try {
      return await request();
    } catch (error) {
      if (isLostBlob(error) || build.signal.aborted) return undefined;
      if (errorCode(error) === 'ENOSPC') throw error;
      build.warned.add(off(use));
      const problem =
        use === 'reads'
          ? 'is unavailable, so the build goes on without it'
          : 'gets no uploads from this build';
      build.warnOnce(`outage ${tier.name}`, {
        message: `${tier.name} ${problem}: ${errorMessage(error)}`,
        hint: isBuildError(error) ? error.diagnostics[0]?.hint : undefined,
      });
      return undefined;
    }
  }

  async read(key: string, quiet = false): Promise<Trace | undefined> {
    const { signer, tier } = this;
    if (!signer) {
      this.build.warnOnce('no signer', {
        message: `results in ${tier.name} are not used, because no plugin provides a build key to check them with`,
        hint: 'Switch the trust plugin on.',
      });
      return undefined;
    }
    const stored = await this.reading.run(() => this.attempt(() => tier.readTrace(key)));
    if (!stored) return undefined;
    const { signature, bytes } = openEnvelope(Buffer.from(stored));
    const signed = signature !== undefined && (await signer.verify(bytes, signature, tier.trustedKeys ?? []));
    const trace = signed ? decodeTrace(bytes, key) : undefined;
    if (!trace && !quiet) {
      this.build.warnOnce(`trace ${tier.name}`, {
        message: `${tier.name} has a trace that no trusted key signed; it is ignored`,
        details: [`trace ${key}`],
        hint: 'To use results from another machine, share its build key with --keys-dir or trust its public key.',
      });
    }
    return trace;
  }

  send(trace: Trace, onlyIfAbsent: boolean): void {
    if (onlyIfAbsent) this.amend(trace.key, (old) => (old ? undefined : trace));
    else this.upload(() => trace);
  }

  /** Uploads what `amend` makes of the trace that is there, if anything. */
  amend(key: string, amend: (old: Trace | undefined) => Trace | undefined): void {
    this.upload(async () => amend(await this.read(key, true)));
  }

  /** Uploads beside the build: the blobs, then the trace. */
  private upload(choose: () => Trace | Promise<Trace | undefined>): void {
    const { signer, tier } = this;
    if (!signer || tier.readOnly) return;
    const upload = this.guard('uploads', async () => {
      const trace = await choose();
      if (!trace) return;
      await settleAll(blobsOf(trace).map((blob) => this.sendBlob(blob)));
      const bytes = encodeTrace(trace);
      const head = Buffer.from(`${tag}${JSON.stringify(await signer.sign(bytes))}\n`);
      await this.sending.run(() =>
        this.guard('uploads', () => tier.writeTrace(trace.key, Buffer.concat([head, bytes]))),
      );
    }).catch(() => {});
    this.uploads.add(upload);
    void upload.finally(() => this.uploads.delete(upload));
  }

  private sendBlob(blob: BlobRef): Promise<void> {
    const { build, tier } = this;
    let sent = this.sentBlobs.get(blob.sha256);
    if (!sent) {
      sent = this.sending.run(async () => {
        const done = await this.guard('uploads', async () => {
          // After a loss, the copy that is there may be the damaged one.
          if (build.lost.size > 0 || !(await tier.hasBlob(blob))) {
            await tier.writeBlob(blob, () => build.store.stream(blob));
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
    const { build, tier, uploads } = this;
    const notice = setTimeout(() => {
      const results = `${uploads.size} result${uploads.size === 1 ? '' : 's'}`;
      build.emit({ type: 'log', level: 'info', message: `waiting for ${results} to reach ${tier.name}` });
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
