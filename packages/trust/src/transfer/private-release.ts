// A release of a private repository. No mirror serves its files, so all of them are stored as it is imported.
import { BuildError, type Engine, FetchError, type Task } from '@formwork/core';
import { fileOf, manifestPath } from '../release/release.js';
import { atMost, fetchDocument, fetchFirst } from './download.js';
import type { GithubApi } from './github-api.js';
import type { Obtained } from './release-source.js';
import { parseRelease } from './release-text.js';

export async function obtainPrivately(
  engine: Engine,
  task: Task,
  api: GithubApi,
  tag: string,
): Promise<Obtained> {
  const files = await api.releaseFiles(tag);
  const find = (name: string) => {
    if (files.has(name)) return files.get(name)!;
    throw new BuildError({
      message: `the release ${tag} has no file ${name}`,
      hint: 'Upload all of dk-dist to it.',
    });
  };
  const values = find('values.json');
  const release = await parseRelease(
    engine,
    values.address,
    await fetchDocument(task, values.address, values.wanted),
  );

  async function storeFiles(): Promise<void> {
    const { store } = task.build;
    for (const { path } of release.bundle.assets ?? []) {
      if (path === manifestPath || (await store.has(fileOf(release, path)))) continue;
      const [signed, { address, wanted }] = [fileOf(release, path), find(path)];
      await fetchFirst(task, [{ mirror: address, path: '' }], { ...wanted, pinned: true }, ({ body }) =>
        store.putStream(atMost(body, signed.size), ({ sha256 }) => {
          if (sha256 !== signed.sha256)
            throw new FetchError('the bytes do not match the signed digest', 'refused');
        }),
      );
    }
  }
  return { release, local: false, storeFiles };
}
