export interface FetchRequest {
  /** As written in an origin: a URL or a path. */
  mirror: string;
  /** The asset's path under the mirror. When empty, the mirror itself is wanted. */
  path: string;
}

/** A file or directory on this machine. The engine reads it, so that it knows when it changes. */
export interface LocalSource {
  kind: 'local';
  /** Absolute. It need not exist. */
  path: string;
}

export interface Download {
  body: AsyncIterable<Uint8Array>;
  /** The length of the body, where it is known beforehand. */
  size?: number | undefined;
  /** True when the body is just the range asked for; otherwise it is the whole file. */
  partial?: boolean;
}

export interface RemoteSource {
  kind: 'remote';
  /** Shown to the user, so without credentials. */
  label: string;
  /** Needs no network, so `--offline` allows it. */
  offline?: boolean;
  /** Makes one attempt, which the engine may repeat. `end` is the offset after the last byte wanted. */
  open(options: { signal: AbortSignal; range?: { start: number; end: number } }): Promise<Download>;
}

/** Answering the fetch hook does no I/O: the store may well have the bytes. */
export type Source = LocalSource | RemoteSource;

/** A failed attempt. Any other error thrown by a source counts as one that is worth repeating. */
export class FetchError extends Error {
  override readonly name = 'FetchError';

  constructor(
    message: string,
    /** `missing` and `refused` will not change with another attempt. */
    readonly reason: 'missing' | 'refused' | 'transient' = 'transient',
  ) {
    super(message);
  }
}

export function fetchFailure(error: unknown): FetchError['reason'] {
  return error instanceof Error && error.name === 'FetchError' ? (error as FetchError).reason : 'transient';
}
