import { setTimeout as sleep } from 'node:timers/promises';
import { status } from '@grpc/grpc-js';
import { decode, type Message } from './messages.js';

type Details = Message<'google.rpc.Status'>['details'];

const transientCodes = new Set([
  status.ABORTED,
  status.CANCELLED,
  status.DEADLINE_EXCEEDED,
  status.INTERNAL,
  status.RESOURCE_EXHAUSTED,
  status.UNAVAILABLE,
  status.UNKNOWN,
]);

/** The server or the way to it failed, as opposed to the function. Without a code, the answer made no sense. */
export class FarmError extends Error {
  /** It was tried as often as allowed, so no caller tries again. */
  final = false;
  /** The call did not get through, as opposed to an operation that ended badly. */
  unreachable = false;

  constructor(
    message: string,
    readonly code?: status,
    private readonly details: Details = [],
  ) {
    super(message);
  }

  static from(what: string, { code, message, details }: Message<'google.rpc.Status'>): FarmError {
    const text = message.replace(/\p{Cc}+/gu, ' ').replace(/ Resolution note: *$/, '');
    return new FarmError(`${what}: ${status[code] ?? code}${text && `: ${text.trim()}`}`, code, details);
  }

  get transient(): boolean {
    return !this.final && this.code !== undefined && transientCodes.has(this.code);
  }

  /** The protocol's way to say so is the second. Bazel's worker uses the first. */
  get inputsMissing(): boolean {
    if (this.code === status.NOT_FOUND) return true;
    if (this.code !== status.FAILED_PRECONDITION) return false;
    // The detail is optional.
    const violations = this.detail('google.rpc.PreconditionFailure')?.violations;
    return violations?.some(({ type }) => type === 'MISSING') ?? true;
  }

  /** How long the server asked the client to wait, in milliseconds. */
  get delay(): number {
    const delay = this.detail('google.rpc.RetryInfo')?.retryDelay;
    return delay ? delay.seconds * 1000 + delay.nanos / 1e6 : 0;
  }

  private detail<N extends 'google.rpc.RetryInfo' | 'google.rpc.PreconditionFailure'>(name: N) {
    const found = this.details.find(({ typeUrl }) => typeUrl.endsWith(`/${name}`));
    try {
      return found && decode(name, found.value);
    } catch {
      return undefined;
    }
  }
}

/** The server lacks a blob that it named, or has other bytes under its digest. */
export class MissingBlob extends FarmError {}

export function hasCode(error: unknown, code: status): boolean {
  return error instanceof FarmError && error.code === code;
}

export function hintFor({ code, message }: FarmError): string | undefined {
  if (code === status.UNAUTHENTICATED || code === status.PERMISSION_DENIED) {
    return 'Check the options headers, tls and instance of exec-reapi.';
  }
  if (code === status.INVALID_ARGUMENT || code === status.FAILED_PRECONDITION) {
    return "Check the options instance and platform of exec-reapi, and the form's execution constraints.";
  }
  if (code === status.UNIMPLEMENTED) return 'Check that this is the address of a remote executor.';
  if (code !== status.UNAVAILABLE) return undefined;
  if (/certificate|altnames|alert/i.test(message)) {
    return "Check the tls options of exec-reapi: ca and serverName for the server's certificate, certificate and key for yours.";
  }
  return 'Check the address, and whether the server wants grpcs:// or grpc://. The option fallback of exec-reapi builds here instead.';
}

/** Counts the failures of one piece of work, and waits longer after each. */
export class Backoff {
  failures = 0;

  constructor(
    private readonly retries: number,
    private readonly signal: AbortSignal,
  ) {}

  /** Returns when it is time to try again, or throws the error. */
  async after(error: unknown, worthIt = error instanceof FarmError && error.transient): Promise<void> {
    this.signal.throwIfAborted();
    if (!(error instanceof FarmError) || !worthIt) throw error;
    if (this.failures >= this.retries) throw Object.assign(error, { final: true });
    // Spread, so that a thousand calls that failed together do not come back together.
    const wait = Math.min(250 * 2 ** this.failures++, 8000) * (0.75 + Math.random() / 2);
    await sleep(Math.min(Math.max(wait, error.delay), 60_000), undefined, { signal: this.signal }).catch(() =>
      this.signal.throwIfAborted(),
    );
  }

  async run<T>(work: () => Promise<T>): Promise<T> {
    for (;;) {
      try {
        return await work();
      } catch (error) {
        await this.after(error);
      }
    }
  }
}
