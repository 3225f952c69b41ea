// A trace from a shared tier is kept on this machine too, with one more field: `signed: { tier, signature }`,
// where the signature is of the trace without that field. It is checked again whenever the copy is read, so the
// copy counts for just as long as the original would, and never passes for this machine's own work.
import { encodeTrace, type Trace } from '../model/trace.js';
import type { Observations } from '../system/observer.js';
import { unknownStamp } from '../system/stamp.js';
import type { Signer, StoreTier } from './tier.js';

export interface KeptTrace extends Trace {
  signed?: { tier: string; signature: string };
}

/** The trace as its maker wrote it. */
export function bare(kept: KeptTrace): Trace {
  const trace = { ...kept };
  delete trace.signed;
  return trace;
}

/** Decides whose traces count in one build, and notes what that decision was read from. */
export class Borrowing {
  private signerSources: Promise<void> | undefined;
  private readonly sources = new Set<Observations | undefined>();

  constructor(
    readonly signer: Signer | undefined,
    /** Those that `--offline` leaves out too, since their keys are still trusted. */
    private readonly tiers: readonly StoreTier[],
  ) {}

  /** Whether the build key made the signature, or a key that is trusted for the tier of that name. */
  async accepts(bytes: Uint8Array, signature: string, tierName?: string): Promise<boolean> {
    const { signer } = this;
    if (!signer) return false;
    await (this.signerSources ??= this.noteSources(signer));
    const tier = this.tiers.find(({ shared, name }) => shared && name === tierName);
    if (tier?.trustedKeys?.length) this.sources.add(tier.keySources);
    return signer.verify(bytes, signature, tier?.trustedKeys ?? []);
  }

  /** Who made a trace that is on this machine: a holder of the build key, another who is trusted, or neither. */
  async makerOf(trace: KeptTrace): Promise<'us' | 'trusted' | undefined> {
    const { signed } = trace;
    if (!signed) return 'us';
    const bytes = encodeTrace(bare(trace));
    if (await this.accepts(bytes, signed.signature)) return 'us';
    return (await this.accepts(bytes, signed.signature, signed.tier)) ? 'trusted' : undefined;
  }

  /**
   * What the tasks of this build depend on, beside `program`. A later build takes their results without reading a
   * trace, and must not once the keys have changed. Keys that name no sources come from a plugin's options,
   * unless `anyUntracked` says that some plugin may have read anything.
   */
  observed(program: Observations | undefined, anyUntracked: boolean): Observations | undefined {
    if (this.sources.size === 0) return program;
    const all = [program, ...this.sources].flatMap((each) => each ?? []);
    const neverHolds: Observations['files'] =
      anyUntracked && this.sources.has(undefined) ? [['/', unknownStamp]] : [];
    return {
      files: [...all.flatMap(({ files }) => files), ...neverHolds],
      links: all.flatMap(({ links = [] }) => links),
      listings: all.flatMap(({ listings }) => listings),
      variables: all.flatMap(({ variables }) => variables),
    };
  }

  private async noteSources(signer: Signer): Promise<void> {
    this.sources.add(await signer.keySources?.());
  }
}
