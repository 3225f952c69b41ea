import { setTimeout as sleep } from 'node:timers/promises';
import {
  errorMessage,
  FetchError,
  fetchFailure,
  isBuildError,
  isCancelled,
  isLostBlob,
  readChunks,
  retryPause,
} from '@formwork/core';
import { type Content, type Dig, Miss } from './shovel.js';

const attempts = 3;
/** Far more than any digest, signature or key. */
const largestCompanion = 64 << 10;

/** One attempt. */
export async function* chunksOf(content: Content, dig: Dig): AsyncGenerator<Uint8Array> {
  if (content instanceof Uint8Array) return yield content;
  if (content.kind === 'local') {
    if (!dig.task.stat(content.path)?.isFile()) throw new FetchError('no such file', 'missing');
    return yield* readChunks(content.path);
  }
  if (dig.task.build.settings.offline && !content.offline) {
    throw new FetchError('not tried, because of --offline', 'refused');
  }
  const finished = new AbortController();
  try {
    yield* (await content.open({ signal: AbortSignal.any([dig.signal, finished.signal]) })).body;
  } finally {
    finished.abort();
  }
}

/** Repeats `work` after a passing failure of the network. */
export async function persist<T>({ signal }: Dig, work: () => Promise<T>): Promise<T> {
  for (let attempt = 1; ; attempt++) {
    try {
      return await work();
    } catch (error) {
      signal.throwIfAborted();
      if (!isFetchError(error) || fetchFailure(error) !== 'transient' || attempt === attempts) throw error;
      await sleep(retryPause(error, attempt), undefined, { signal });
    }
  }
}

export const isFetchError = (error: unknown): error is Error =>
  error instanceof Error && error.name === 'FetchError';

/** What `read` makes of a file; undefined if there is none. One that cannot be read is a miss. */
export async function inspect<T>(
  content: Content,
  name: string,
  dig: Dig,
  read: (chunks: AsyncIterable<Uint8Array>) => Promise<T>,
): Promise<T | undefined> {
  try {
    return await persist(dig, () => read(chunksOf(content, dig)));
  } catch (error) {
    if (dig.signal.aborted || isBuildError(error) || isCancelled(error) || isLostBlob(error)) throw error;
    if (fetchFailure(error) === 'missing') return undefined;
    throw new Miss(`${name}: ${errorMessage(error)}`);
  }
}

/** A digest, a signature or a key. One that is too large is cut short, and so fails its check. */
export function readCompanion(content: Content, name: string, dig: Dig): Promise<Buffer | undefined> {
  return inspect(content, name, dig, async (chunks) => {
    let bytes = Buffer.alloc(0);
    for await (const chunk of chunks) {
      bytes = Buffer.concat([bytes, chunk]);
      if (bytes.length > largestCompanion) break;
    }
    return bytes;
  });
}

export const digestPath = (path: string, chf: string) => `${path}.${chf}`;
export const signaturePath = (path: string) => `${path}.sig`;

/** The digest and the signature that lie beside a file, and the key at `keyPath` if it is signed. */
export async function companionsOf(
  read: (path: string) => Promise<Buffer | undefined>,
  path: string,
  chf: string | undefined,
  keyPath?: string,
) {
  const digest = chf === undefined ? undefined : await read(digestPath(path, chf));
  if (chf === undefined || !digest) return {};
  const body = await read(signaturePath(digestPath(path, chf)));
  const publicKey = body && keyPath !== undefined ? await read(keyPath) : undefined;
  return { integrity: { chf, digest }, signature: body && { body, publicKey } };
}
