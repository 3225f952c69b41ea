import { setTimeout as sleep } from 'node:timers/promises';
import type { Build } from '../contract/build.js';
import { errorMessage, isBuildError } from '../model/diagnostic.js';
import { FetchError, fetchFailure, type RemoteSource } from '../model/mirror.js';
import type { BlobRef } from '../model/tree.js';
import { Limiter } from '../system/limiter.js';

const attemptsPerMirror = 3;
const downloadsAtOnce = 8;
const progressEvery = 100;

export interface WantedDownload {
  size: number | undefined;
  /** Says what is wrong with the bytes, if anything is, before they are stored. */
  refusal(blob: BlobRef): string | undefined;
}

async function attempt(
  build: Build,
  source: RemoteSource,
  { size, refusal }: WantedDownload,
): Promise<BlobRef> {
  const names = { download: build.nextId(), label: source.label };
  const finished = new AbortController();
  let ok = false;
  build.emit({ type: 'download-start', ...names, received: 0, size });
  try {
    const download = await source.open({ signal: AbortSignal.any([build.signal, finished.signal]) });
    async function* counted() {
      let [received, reported] = [0, Date.now()];
      for await (const chunk of download.body) {
        received += chunk.length;
        if (size !== undefined && received > size)
          throw new FetchError(`it sent more than the ${size} bytes that \`size\` says`);
        if (Date.now() - reported >= progressEvery) {
          reported = Date.now();
          build.emit({ type: 'download-progress', ...names, received, size: size ?? download.size });
        }
        yield chunk;
      }
    }
    const blob = await build.store.putStream(counted(), (found) => {
      const problem = refusal(found);
      if (problem) throw new FetchError(problem);
    });
    ok = true;
    build.summary.downloaded++;
    return blob;
  } finally {
    finished.abort();
    build.emit({ type: 'download-end', ...names, ok });
  }
}

/** A failure of this machine's disk, which no other mirror would cure. */
const isOurs = (error: unknown) =>
  ['ENOSPC', 'EDQUOT', 'EFBIG', 'EROFS'].includes((error as NodeJS.ErrnoException)?.code ?? '');

/** Downloads into the store, trying again where that may help. Returns the blob, or what the mirror did. */
export function download(
  build: Build,
  source: RemoteSource,
  wanted: WantedDownload,
): Promise<BlobRef | string> {
  return build
    .local(download, () => new Limiter(downloadsAtOnce))
    .run(async () => {
      const failures: string[] = [];
      for (;;) {
        build.checkCancelled();
        try {
          return await attempt(build, source, wanted);
        } catch (error) {
          build.checkInterrupted();
          if (isOurs(error)) throw error;
          failures.push(
            isBuildError(error)
              ? [error.message, ...(error.diagnostics[0]?.details ?? [])].join('; ')
              : errorMessage(error),
          );
          if (
            isBuildError(error) ||
            fetchFailure(error) !== 'transient' ||
            failures.length === attemptsPerMirror
          )
            break;
        }
        await sleep(100 * 4 ** (failures.length - 1), undefined, { signal: build.signal });
      }
      return (
        [...new Set(failures)].join('; then ') + (failures.length > 1 ? ` (${failures.length} attempts)` : '')
      );
    });
}
