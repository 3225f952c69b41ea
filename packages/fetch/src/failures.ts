// What went wrong with a request, in plain words, and whether another attempt may help.
import { STATUS_CODES } from 'node:http';
import { errorCode, errorMessage, FetchError } from '@formwork/core';
import { header, type Response } from './response.js';

/** `longestWait` is in seconds. A server that asks for more is not tried again. */
export function statusFailure(response: Response, longestWait: number): FetchError {
  const { statusCode: status } = response;
  if (status === 206) return new FetchError('HTTP 206 with a range that was not asked for', 'refused');
  const text = `HTTP ${status} ${STATUS_CODES[status] ?? ''}`.trim();
  const transient = [408, 425, 429].includes(status) || status >= 500;
  // GitHub answers 403 when it limits the rate.
  const wait = transient || status === 403 ? askedWait(response) : undefined;
  if (wait === undefined)
    return new FetchError(
      text,
      status === 404 || status === 410 ? 'missing' : transient ? 'transient' : 'refused',
    );
  const asks = `${text}: it asks for a pause of ${wait} s`;
  if (wait <= longestWait) return new FetchError(asks, 'transient', wait);
  return new FetchError(`${asks}, and maxRetryAfter allows ${longestWait} s`, 'refused', wait);
}

/** Seconds, from `Retry-After` in either of its forms, or else from the headers of a rate limit that is used up. */
function askedWait(response: Response): number | undefined {
  const asked = header(response, 'retry-after')?.trim() ?? '';
  if (/^\d+$/.test(asked)) return Number(asked);
  const usedUp = header(response, 'x-ratelimit-remaining') === '0';
  const until = httpDate(asked) ?? (usedUp ? Number(header(response, 'x-ratelimit-reset')) * 1000 : NaN);
  // By the server's clock, since ours may be off.
  const now = httpDate(header(response, 'date') ?? '') ?? Date.now();
  return Number.isFinite(until) ? Math.max(0, Math.ceil((until - now) / 1000)) : undefined;
}

/** All three forms start with the day's name, and are in GMT even where they do not say so. */
function httpDate(text: string): number | undefined {
  return (/^[a-z]{3}/i.test(text) && Date.parse(text.replace(/(?: GMT)?$/, ' GMT'))) || undefined;
}

const networkFailures: Record<string, string> = {
  ECONNREFUSED: 'the connection was refused',
  ECONNRESET: 'the connection was reset',
  UND_ERR_SOCKET: 'the connection was closed before an answer',
  UND_ERR_CONNECT_TIMEOUT: 'the connection timed out',
  ENOTFOUND: 'the host name is not known',
  EAI_AGAIN: 'the host name could not be looked up',
};

export function failure(error: unknown, route: string): FetchError {
  if (error instanceof FetchError)
    return new FetchError(error.message + route, error.reason, error.retryAfter);
  const code = errorCode(error) ?? '';
  if (/CERT|UNABLE_TO_VERIFY/.test(code)) {
    const advice = 'NODE_EXTRA_CA_CERTS names a file of further authorities';
    return new FetchError(
      `the certificate was refused: ${errorMessage(error)}${route} (${advice})`,
      'refused',
    );
  }
  return new FetchError((networkFailures[code] ?? (errorMessage(error) || code)) + route);
}
