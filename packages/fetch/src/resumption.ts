// A body that breaks off goes on from where it stopped. Whenever that cannot be done cleanly, the attempt
// fails as it would have, and the next one starts from the first byte.
import { setTimeout as sleep } from 'node:timers/promises';
import { type Download, FetchError, type OpenOptions, retryPause } from '@formwork/core';
import { header, type Range, type Response } from './response.js';

export interface Answer {
  download: Download;
  response: Response;
}

type Ask = (range: Range, headers: Record<string, string>) => Promise<Answer>;

/** Requests in a row that may bring nothing, and requests in all. */
const [mostFruitless, mostRequests] = [3, 100];

/** The header that has a server send the rest only if the file is still the same. A weak tag may not be in it. */
function sameFileCondition(response: Response): Record<string, string> {
  const validator = header(response, 'etag') ?? header(response, 'last-modified');
  return validator === undefined || validator.startsWith('W/') ? {} : { 'if-range': validator };
}

export function resuming(
  { response, download: first }: Answer,
  { range, signal }: OpenOptions,
  ask: Ask,
): Download {
  const { size, partial = false } = first;
  const condition = sameFileCondition(response);
  const offered = header(response, 'accept-ranges');
  if (!partial && (offered === undefined ? !condition['if-range'] : offered !== 'bytes')) return first;
  const { start, end } = partial ? range! : { start: 0, end: size };
  let [received, wasResumed] = [0, false];

  /** Undefined if the server ignores the range, refuses it, or has another file by now. */
  async function rest(): Promise<Download['body'] | undefined> {
    const next = await ask({ start: start + received, end }, condition).catch((error: unknown) => {
      if (error instanceof FetchError && error.reason !== 'transient' && !error.retryAfter) return undefined;
      throw error;
    });
    if (next?.download.partial && header(next.response, 'etag') === header(response, 'etag'))
      return next.download.body;
    next?.response.body.destroy();
    return undefined;
  }

  async function* body() {
    let broken: unknown;
    for (let requests = 1, fruitless = 0; ; requests++) {
      try {
        const chunks = broken ? await rest() : first.body;
        if (!chunks) break;
        wasResumed = broken !== undefined;
        for await (const chunk of chunks) {
          [received, fruitless] = [received + chunk.length, 0];
          yield chunk;
        }
        return;
      } catch (error) {
        const passing = error instanceof FetchError && error.reason === 'transient';
        if (!passing || received === 0 || ++fruitless > mostFruitless || requests === mostRequests)
          throw error;
        broken = error;
        await sleep(retryPause(error, fruitless), undefined, { signal });
      }
    }
    throw broken;
  }
  return { body: body(), size, partial, wasResumed: () => wasResumed };
}
