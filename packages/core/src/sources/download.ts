import { setTimeout as sleep } from 'node:timers/promises';
import type { Build } from '../contract/build.js';
import { errorMessage, isBuildError } from '../model/diagnostic.js';
import { type Download, FetchError, fetchFailure, type RemoteSource, retryPause } from '../model/mirror.js';
import type { BlobRef } from '../model/tree.js';
import { Limiter } from '../system/limiter.js';

const attemptsPerMirror = 3;
const downloadsAtOnce = 8;
const progressEvery = 100;

export interface WantedDownload {
  size: number | undefined;
  /** Says what is wrong with the bytes, if anything is, before they are stored. */
  refusal(blob: BlobRef): string | undefined;
  /** Whether stored bytes are the pinned ones. Without a pin, a broken download is not resumed. */
  isPinned?: ((blob: BlobRef) => Promise<boolean>) | undefined;
}

async function attempt(
  build: Build,
  source: RemoteSource,
  wanted: WantedDownload,
  resumption: { allowed: boolean },
): Promise<BlobRef> {
  const { size, refusal, isPinned } = wanted;
  const names = { download: build.nextId(), label: source.label };
  const finished = new AbortController();
  let ok = false;
  let download: Download | undefined;
  build.emit({ type: 'download-start', ...names, received: 0, size });
  try {
    const signal = AbortSignal.any([build.signal, finished.signal]);
    download = await source.open({ signal, resume: resumption.allowed });
    async function* counted({ body, size: announced }: Download) {
      let [received, reported] = [0, Date.now()];
      for await (const chunk of body) {
        received += chunk.length;
        if (size !== undefined && received > size)
          throw new FetchError(`it sent more than the ${size} bytes that \`size\` says`);
        if (Date.now() - reported >= progressEvery) {
          reported = Date.now();
          build.emit({ type: 'download-progress', ...names, received, size: size ?? announced });
        }
        yield chunk;
      }
    }
    const blob = await build.store.putStream(counted(download), (found) => {
      const problem = refusal(found);
      if (problem) throw new FetchError(problem);
    });
    if (download.wasResumed?.() && !(await isPinned!(blob)))
      throw new FetchError('the pieces of a resumed download are not the pinned file');
    ok = true;
    build.summary.downloaded++;
    return blob;
  } finally {
    // The server may have botched the range, so a further attempt takes the file in one piece.
    if (download?.wasResumed?.()) resumption.allowed = false;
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
      const resumption = { allowed: wanted.isPinned !== undefined };
      for (;;) {
        build.checkCancelled();
        try {
          return await attempt(build, source, wanted, resumption);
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
          const pause = retryPause(error, failures.length);
          if (pause >= 1000)
            build.emit({ type: 'log', level: 'info', message: `${source.label}: ${failures.at(-1)}` });
          await sleep(pause, undefined, { signal: build.signal });
        }
      }
      return (
        [...new Set(failures)].join('; then ') + (failures.length > 1 ? ` (${failures.length} attempts)` : '')
      );
    });
}
