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
  /** Whether the body, so far, was put together from more than one answer. */
  wasResumed?(): boolean;
}

export interface OpenOptions {
  signal: AbortSignal;
  /** `end` is the offset after the last byte wanted. */
  range?: { start: number; end: number };
  /** The caller checks the whole body against a digest, so a body that breaks off may go on from another answer. */
  resume?: boolean;
  /** By lower-case name. They go to the source's own origin only, and the user's own for it come first. */
  headers?: Readonly<Record<string, string>>;
}

export interface RemoteSource {
  kind: 'remote';
  /** Shown to the user, so without credentials. */
  label: string;
  /** Needs no network, so `--offline` allows it. */
  offline?: boolean;
  /** Makes one attempt, which the engine may repeat. */
  open(options: OpenOptions): Promise<Download>;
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
    /** The seconds that the server asked to be left alone for. */
    readonly retryAfter?: number,
  ) {
    super(message);
  }
}

export function fetchFailure(error: unknown): FetchError['reason'] {
  return error instanceof Error && error.name === 'FetchError' ? (error as FetchError).reason : 'transient';
}

/** Milliseconds to wait after so many attempts have failed, the last with this error. */
export function retryPause(error: unknown, failures: number): number {
  const asked = (error as Partial<FetchError> | undefined)?.retryAfter ?? 0;
  return Math.max(100 * 4 ** (failures - 1), asked * 1000);
}
