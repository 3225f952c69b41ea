import { createHash } from 'node:crypto';
import { requireSubpath, settleAll, type Source, withoutSecrets } from '@formwork/core';
import { companionsOf, digestPath, inspect, readCompanion } from './content.js';
import { mayBePath, mayBeQuery, parseQuery, type QueryDefaults, selectRevision } from './query.js';
import { type Artifact, type Dig, Miss, namedShovel, type Shovel } from './shovel.js';

// A server cannot list an edition, so revisions are asked for one by one.
const mostProbes = 256;
const probesAtOnce = 8;

/** Files under a URL, by way of the fetch hook, which brings proxies, redirects and credentials. */
class Site {
  constructor(
    private readonly url: string,
    private readonly dig: Dig,
  ) {}

  async source(path: string): Promise<Source> {
    const { task } = this.dig;
    // A server may answer differently next time.
    task.unrepeatable();
    const source = await task.build.host.hooks.fetch.promise({ mirror: this.url, path }, task);
    if (!source) throw new Miss('no plugin reads this kind of address');
    return source;
  }

  readonly read = async (path: string) => readCompanion(await this.source(path), path, this.dig);

  async has(path: string): Promise<boolean> {
    const found = await inspect(await this.source(path), path, this.dig, async (chunks) => {
      for await (const _ of chunks) break;
      return true;
    });
    return found ?? false;
  }

  async digest(path: string, chf: string): Promise<Buffer | undefined> {
    return inspect(await this.source(path), path, this.dig, async (chunks) => {
      const hash = createHash(chf);
      for await (const chunk of chunks) hash.update(chunk);
      return hash.digest();
    });
  }

  async artifact(path: string, chf: string | undefined, keyPath?: string): Promise<Artifact> {
    const content = await this.source(path);
    const label = content.kind === 'remote' ? content.label : content.path;
    return { label, content, ...(await companionsOf(this.read, path, chf, keyPath)) };
  }
}

/** Takes a path under `url`. A query string after it is added to that of `url`. */
export function httpShovel(url: string, chf?: string): Shovel {
  return namedShovel(`HTTP shovel ${withoutSecrets(url)}`, async (hint, dig) => {
    if (!mayBePath(hint)) return undefined;
    const [, written = '', search] = /^\/*([^?]*)(?:\?(.+)?)?$/s.exec(hint)!;
    const path = requireSubpath(written, 'the path');
    const site = new Site(search ? `${url}${url.includes('?') ? '&' : '?'}${search}` : url, dig);
    // Asked now, so that the next shovel gets its turn.
    if (!(await site.has(path))) throw new Miss(`it has no file ${path}`);
    return site.artifact(path, chf);
  });
}

/** Takes a package query, for a catalog directory that a server gives out as static files. */
export function httpCatalog(url: string, chf: string, defaults?: QueryDefaults): Shovel {
  return namedShovel(`HTTP catalog ${withoutSecrets(url)}`, async (hint, dig) => {
    if (!mayBeQuery(hint)) return undefined;
    const query = parseQuery(hint, defaults);
    const site = new Site(url, dig);
    const edition = `${query.provider}/${query.package}/${query.edition}`;
    const number = await selectRevision(query, {
      // The server hides where a link leads, but the revision that it leads to has the same digest.
      async numberOf(name) {
        const digest = await site.digest(`${edition}/${name}`, chf);
        if (!digest) return undefined;
        const found = await probe(0, 1, mostProbes, async (each) =>
          Boolean((await site.read(digestPath(`${edition}/${each}`, chf)))?.equals(digest)),
        );
        if (found !== undefined) return found;
        throw new Miss(`${name} has the ${chf} digest of no revision below ${mostProbes}; give its number`);
      },
      async highest(low, high) {
        if (high === Infinity) {
          throw new Miss(
            `it has no ${edition}/default, and a server cannot list revisions; give the highest wanted`,
          );
        }
        const count = high - low + 1;
        const found = await probe(high, -1, Math.min(count, mostProbes), (each) =>
          site.has(`${edition}/${each}`),
        );
        if (found !== undefined || count <= mostProbes) return found;
        throw new Miss(`it has none of the ${mostProbes} revisions up to ${high}; give a lower one`);
      },
    });
    return site.artifact(`${edition}/${number}`, chf, `${query.provider}/public-key`);
  });
}

/** The first of `count` numbers, from `start` by `step`, that passes. The very first is the likeliest. */
async function probe(
  start: number,
  step: number,
  count: number,
  passes: (number: number) => Promise<boolean>,
) {
  for (let done = 0; done < count;) {
    const length = Math.min(done === 0 ? 1 : probesAtOnce, count - done);
    const numbers = Array.from({ length }, (_, index) => start + step * (done + index));
    const at = (await settleAll(numbers.map(passes))).indexOf(true);
    if (at >= 0) return numbers[at];
    done += length;
  }
  return undefined;
}
