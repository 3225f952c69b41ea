import { createReadStream } from 'node:fs';
import { setTimeout } from 'node:timers/promises';
import {
  BuildError,
  type Download,
  errorCode,
  errorMessage,
  FetchError,
  fetchFailure,
  type FetchRequest,
  isCancelled,
  isLostBlob,
  statIfAny,
  type Task,
  retryPause,
} from '@formwork/core';

export type Range = { start: number; end: number };

export interface Wanted {
  what: string;
  range?: Range | undefined;
  /** It will be checked against a digest, so a broken download may be resumed. */
  pinned?: boolean;
  headers?: Record<string, string>;
  /** It may depend on the last failure. */
  hint?: string | ((failure: unknown) => string) | undefined;
}

const attempts = 3;
/** No other mirror would cure these. */
const diskFaults = new Set<unknown>(['ENOSPC', 'EDQUOT', 'EFBIG', 'EROFS']);
const largestDocument = 16 << 20;

export const isWebAddress = (text: string) => /^https?:\/\//i.test(text);

export async function* fileRange(path: string, { start, end }: Range): AsyncGenerator<Uint8Array> {
  if (end > start) yield* createReadStream(path, { start, end: end - 1, highWaterMark: 1 << 19 });
}

export async function* atMost(body: AsyncIterable<Uint8Array>, limit: number): AsyncGenerator<Uint8Array> {
  let size = 0;
  for await (const chunk of body) {
    if ((size += chunk.length) > limit) throw new FetchError(`more than ${limit} bytes`, 'refused');
    yield chunk;
  }
}

/**
 * Gives `take` the bytes at the first mirror that works, through the fetch hook. `take` throws a `FetchError`
 * to turn them down. If no mirror works, the error says what each did.
 */
export async function fetchFirst<T>(
  task: Task,
  requests: readonly FetchRequest[],
  want: Wanted,
  take: (download: Download) => Promise<T>,
): Promise<T> {
  const { build } = task;
  const { range, headers = {} } = want;
  const details: string[] = [];
  let { hint } = want;
  let failure: unknown;
  for (const request of requests) {
    const source = await build.host.hooks.fetch.promise(request, task);
    if (!source) {
      details.push(`${request.mirror.replace(/:.*/s, ':')} no plugin fetches from such a mirror`);
      continue;
    }
    const label = source.kind === 'local' ? source.path : source.label;
    if (source.kind === 'remote' && build.settings.offline && !source.offline) {
      details.push(`${label}: not tried, because of --offline`);
      hint = 'Run once without --offline; `formwork import --fetch` brings a whole release into the store.';
      continue;
    }
    for (let attempt = 1, resume = want.pinned ?? false; ; attempt++) {
      let opened: Download | undefined;
      try {
        if (source.kind === 'local') return await take(openLocal(source.path, range));
        const options = { signal: build.signal, resume, headers, ...(range && { range }) };
        return await reported(task, label, async () => (opened = await source.open(options)), take);
      } catch (error) {
        build.checkInterrupted();
        if (isCancelled(error) || isLostBlob(error) || diskFaults.has(errorCode(error))) throw error;
        failure = error;
        // The server may have botched the range, so it gets to send the file in one piece.
        const wasResumed = opened?.wasResumed?.() ?? false;
        if (wasResumed) resume = false;
        if (
          source.kind === 'remote' &&
          (wasResumed || fetchFailure(error) === 'transient') &&
          attempt < attempts
        ) {
          const pause = retryPause(error, attempt);
          if (pause >= 1000)
            build.emit({ type: 'log', level: 'info', message: `${label}: ${errorMessage(error)}` });
          await setTimeout(pause, undefined, { signal: build.signal });
          continue;
        }
        details.push(`${label}: ${errorMessage(error)}${attempt > 1 ? ` (${attempt} attempts)` : ''}`);
        break;
      }
    }
  }
  throw new BuildError({
    message: `could not get ${want.what}`,
    details,
    hint: typeof hint === 'function' ? hint(failure) : hint,
  });
}

function openLocal(path: string, range: Range | undefined): Download {
  const stats = statIfAny(path);
  if (!stats?.isFile()) throw new FetchError('there is no such file', 'missing');
  return { body: fileRange(path, range ?? { start: 0, end: stats.size }), partial: range !== undefined };
}

async function reported<T>(
  { build }: Task,
  label: string,
  open: () => Promise<Download>,
  take: (download: Download) => Promise<T>,
): Promise<T> {
  const download = build.nextId();
  let ok = false;
  build.emit({ type: 'download-start', download, label, received: 0 });
  try {
    const { body, size, partial = false } = await open();
    async function* counted() {
      let [received, shown] = [0, Date.now()];
      for await (const chunk of body) {
        received += chunk.length;
        if (Date.now() - shown >= 100) {
          shown = Date.now();
          build.emit({ type: 'download-progress', download, label, received, size });
        }
        yield chunk;
      }
    }
    const result = await take({ body: counted(), size, partial });
    build.summary.downloaded++;
    ok = true;
    return result;
  } finally {
    build.emit({ type: 'download-end', download, label, ok });
  }
}

/** A small file that has no digest to be checked against yet. */
export function fetchDocument(task: Task, location: string, want: Wanted): Promise<Buffer> {
  return fetchFirst(task, [{ mirror: location, path: '' }], want, async ({ body }) => {
    const chunks: Uint8Array[] = [];
    for await (const chunk of atMost(body, largestDocument)) chunks.push(chunk);
    return Buffer.concat(chunks);
  });
}
