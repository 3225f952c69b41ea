import { type BlobRef, BuildError, FetchError, settleAll, type Task } from '@formwork/core';
import {
  type Contents,
  mergeContents,
  parseContents,
  readableTraces,
  type Stored,
} from '../release/contents.js';
import { atMost, fetchFirst, fileRange } from './download.js';
import { fileOf, type Release } from '../release/release.js';

const largestTraceStore = 64 << 20;

export const mirrorsOf = ({ bundle }: Release) =>
  bundle.listing?.origins?.flatMap(({ mirrors }) => mirrors) ?? [];

/** Brings a release's files, or parts of them, into the store. Nothing gets in that does not match its signed digest. */
export class ReleaseFiles {
  readonly mirrors: string[];
  private readonly firstRequests = new Map<string, Promise<unknown>>();

  /** `preferred` mirrors come before those that the release names. */
  constructor(
    private readonly task: Task,
    private readonly release: Release,
    preferred: readonly (string | undefined)[],
  ) {
    this.mirrors = [...new Set([...preferred.filter((each) => each !== undefined), ...mirrorsOf(release)])];
  }

  private get store() {
    return this.task.build.store;
  }

  async contents(): Promise<Contents> {
    const parts = readableTraces(this.release).map(async (path) => {
      if (fileOf(this.release, path).size > largestTraceStore) {
        throw new BuildError({
          message: `the trace store ${path} of ${this.release.id} is larger than 64 MiB`,
        });
      }
      return parseContents(this.release, path, await this.store.bytes(await this.whole(path)));
    });
    return mergeContents(this.release.id, await settleAll(parts));
  }

  async whole(path: string): Promise<BlobRef> {
    const file = fileOf(this.release, path);
    if (!(await this.store.has(file))) await this.fetch(path, undefined, path);
    return file;
  }

  /** The blob, which is fetched only if something reads it. */
  offer(value: Stored, what: string): BlobRef {
    const blob = { sha256: value.sha256, size: value.size };
    this.store.offer(blob, async () => {
      await this.bring(value, what);
      return this.store.stream(blob);
    });
    return blob;
  }

  async bring(value: Stored, what: string): Promise<void> {
    const file = fileOf(this.release, value.file);
    // A server without ranges sends the whole file, so others wait for the first answer and do not ask again.
    const first = this.firstRequests.get(value.file);
    const arrival = (async () => {
      await first;
      if (await this.store.has(value)) return;
      if (!(await this.store.has(file)) && (await this.fetch(value.file, value, what))) return;
      const range = { start: value.offset, end: value.offset + value.size };
      await this.store.putStream(fileRange(await this.store.file(file), range), ({ sha256 }) => {
        if (sha256 === value.sha256) return;
        throw new BuildError({
          message: `${this.release.id} is inconsistent: ${value.file} does not hold ${what}`,
        });
      });
    })();
    if (!first)
      this.firstRequests.set(
        value.file,
        arrival.catch(() => {}),
      );
    await arrival;
  }

  /** Says whether it got just the value, and not the whole file. */
  private fetch(path: string, value: Stored | undefined, what: string): Promise<boolean> {
    const { id } = this.release;
    const want = {
      what: `${what} from ${id}`,
      pinned: true,
      range: value && { start: value.offset, end: value.offset + value.size },
      hint:
        this.mirrors.length > 0
          ? 'Nothing that differs from what was signed is used. `formwork import --mirror URL` names another copy.'
          : 'The release names no mirror. Import it again with --mirror URL.',
    };
    const requests = this.mirrors.map((mirror) => ({ mirror, path }));
    return fetchFirst(this.task, requests, want, async ({ body, partial }) => {
      const expected = partial && value ? value : fileOf(this.release, path);
      await this.store.putStream(atMost(body, expected.size), ({ sha256, size }) => {
        if (sha256 === expected.sha256 && size === expected.size) return;
        throw new FetchError(
          `the bytes do not match the signed digest: their SHA-256 is ${sha256}, not ${expected.sha256}`,
          'refused',
        );
      });
      return expected === value;
    });
  }
}
