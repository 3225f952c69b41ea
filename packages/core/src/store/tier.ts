import type { BlobRef } from '../model/tree.js';
import type { Observations } from '../system/observer.js';
import type { Trace } from '../model/trace.js';

/**
 * One back end of the store. It keeps bytes and nothing more: the engine checks every blob and trace
 * that it reads, and writes blobs before the trace that names them. Writes must be atomic.
 */
export interface StoreTier {
  /** Shown in warnings. */
  name: string;
  /**
   * Others can write to it. Traces are then signed and verified, writes run beside the build,
   * `--offline` leaves it out, and its first error is a warning that switches it off for the build.
   */
  shared?: boolean;
  readOnly?: boolean;
  /** Public keys, in signify's format, whose traces are accepted beside the build key's own. */
  trustedKeys?: readonly string[];
  /** What an `Observer` saw as they were read, if they come from files or variables. */
  keySources?: Observations | undefined;

  hasBlob(blob: BlobRef): Promise<boolean>;
  readBlob(blob: BlobRef): Promise<AsyncIterable<Uint8Array> | undefined>;
  /** Replaces what is there. `open` may be called more than once. */
  writeBlob(blob: BlobRef, open: () => AsyncIterable<Uint8Array>): Promise<void>;
  /** Called for a blob that was found damaged. */
  removeBlob?(blob: BlobRef): Promise<void>;
  /** Keys are 64 hex digits. */
  readTrace(key: string): Promise<Uint8Array | undefined>;
  /** `trace` is what the bytes say, where the caller has that at hand. */
  writeTrace(key: string, bytes: Uint8Array, trace?: Trace): Promise<void>;
  /** Called at the end of the build, after the last write. */
  close?(): Promise<void>;

  /** Shortcuts for a tier that keeps each blob as a file on this machine. */
  disk?: {
    path(blob: BlobRef): string;
    put(blob: BlobRef, bytes: Uint8Array): void;
    /** Takes over a finished temporary file. */
    adopt(blob: BlobRef, file: string): void;
    /** Lets the tier keep many small blobs together. Those have no file at `path`, but the other methods know them. */
    batch?: {
      /** The `put` that it stands in for. If a plugin wraps the tier and replaces that, nothing more is put here. */
      insteadOf?: (blob: BlobRef, bytes: Uint8Array) => void;
      /** Does nothing if the tier has the blob. It may hold a copy back until `flush`, or until a trace names it. */
      put(blob: BlobRef, bytes: Uint8Array): void;
      /** Undefined for one that is not kept in this way. */
      read(blob: BlobRef): Buffer | undefined;
      flush(): void;
    };
  };
}

/** The build key, under `tokens.signer`. Without one, shared tiers serve blobs but no traces. */
export interface Signer {
  /** Returns a signature as text. */
  sign(bytes: Uint8Array): Promise<string>;
  /** Whether the build key or one of `otherKeys` made the signature. */
  verify(bytes: Uint8Array, signature: string, otherKeys: readonly string[]): Promise<boolean>;
  /** The files and variables that the build key comes from. It is asked once in a build, before `verify`. */
  keySources?(): Promise<Observations | undefined>;
}
