// Most assets of a large bundle are plain local files that match their pins. A task for each would cost more than
// reading it does, so they are read in runs. Any other asset is left to its own task, which says what is wrong.
import { realpathSync } from 'node:fs';
import { sep } from 'node:path';
import {
  type Asset,
  type Bundle,
  errorCode,
  isBuildError,
  Limiter,
  originOf,
  settleAll,
  sha256,
  smallFile,
  storeFiles,
  type Task,
} from '@formwork/core';

/** A smaller bundle keeps a task for each asset, which graphs and reports then show. */
const fewestAssets = 1000;

/** With all runs at once, every path would be worked out before the second thread had a file to read. */
const runsAtOnce = 6;

type Pinned = [path: string, asset: Asset];

/** The positions of those that were not stored. */
async function readRun(task: Task, bundle: Bundle, run: readonly Pinned[]): Promise<number[]> {
  const reals = task.build.local(readRun, () => new Map<string, string>());
  const real = (directory: string) =>
    reals.get(directory) ?? reals.set(directory, realpathSync.native(directory) + sep).get(directory)!;
  const isConfined = (file: string, path: string) =>
    real(file.slice(0, file.lastIndexOf(sep) + 1)).startsWith(real(file.slice(0, -path.length)));

  const files: { path: string; size: number; at: number }[] = [];
  for (let at = 0; at < run.length; at++) {
    const [path, asset] = run[at]!;
    const mirror = originOf(bundle, asset)?.mirrors[0];
    if (mirror === undefined || mirror.startsWith('selfasset://')) continue;
    try {
      const source = await task.build.host.hooks.fetch.promise({ mirror, path }, task);
      if (source?.kind === 'local' && isConfined(source.path, path))
        files.push({ path: source.path, size: asset.size as number, at });
    } catch (error) {
      if (!isBuildError(error) && errorCode(error) === undefined) throw error;
    }
  }
  const blobs = await storeFiles(task, files);
  const left = new Set(run.keys());
  files.forEach(({ at }, index) => blobs[index]?.sha256 === run[at]![1].checksum!.sha256 && left.delete(at));
  return [...left];
}

/** Stores as many of the assets as are plain, and returns those. */
export async function storePlainAssets(
  task: Task,
  bundle: Bundle,
  assets: readonly Pinned[],
): Promise<Set<Asset>> {
  if (assets.length < fewestAssets || task.build.settings.invalidations.length > 0) return new Set();
  const runs: Pinned[][] = [[]];
  // Files that lie together are quicker to read together.
  for (const each of assets.toSorted((a, b) => (a[0] < b[0] ? -1 : 1))) {
    const [path, { size, checksum, 'x-formwork': extension }] = each;
    const digest = checksum?.sha256;
    if (digest?.length !== 64 || typeof size !== 'number' || size > smallFile || extension || path === '.')
      continue;
    runs.at(-1)!.push(each);
    // Runs end by their content, so that an asset which comes or goes disturbs only its own.
    if (digest.startsWith('00') && runs.at(-1)!.length >= 32) runs.push([]);
  }
  const turns = new Limiter(runsAtOnce);
  const stored = await settleAll(
    runs.map(async (run) => {
      const pins = run.flatMap(([path, { origin, size, checksum }]) => [
        path,
        origin,
        size,
        checksum!.sha256,
      ]);
      const key = `assets ${sha256(JSON.stringify([bundle.listing, pins]))}`;
      const left = new Set(
        await task.need({ key, persist: true }, (own) => turns.run(() => readRun(own, bundle, run))),
      );
      return run.filter((_, at) => !left.has(at)).map(([, asset]) => asset);
    }),
  );
  return new Set(stored.flat());
}
