import {
  type Parcel,
  parcelOf,
  parentPath,
  settleAll,
  subtree,
  type TaskKind,
  tidyTree,
  type Tree,
  type TreeEntry,
} from '@formwork/core';
import { isInstalled, requireVerifiable } from '../project/lock.js';
import { readManifests } from '../project/packages.js';
import { download } from './download.js';
import { runInstallScripts } from './install-scripts.js';

const packageOf = (path: string) => /^.*node_modules\/(?:@[^/]+\/)?[^/]+/.exec(path)?.[0] ?? parentPath(path);

/**
 * Every node_modules of the lock file in `root`, with paths from the project's directory. The links to the project's
 * own packages are left out: each step is given those that it has a right to.
 */
export const installationKind: TaskKind<{ root: string; abi: string }, Tree> = {
  name: 'npm-installation',
  async run(task, { root, abi }) {
    const project = readManifests(task, root);
    const entries = Object.entries(project.lock.value.packages);
    requireVerifiable(project.lock);
    if (!entries.some(([key, { link }]) => isInstalled(key) && !link)) return [];
    const host = task.build.settings.platform.abi;
    const isOwnLink = (path: string) => project.manifests.has(project.links.get(path) ?? '\0');
    if (abi === host) {
      const installed = await runInstallScripts(
        task,
        root,
        project,
        await download(task, root, project, abi),
      );
      return installed.filter(({ path }) => !isOwnLink(path));
    }

    // The tools must still run here, so the other machine's packages come beside this one's.
    const own = await task.ask(installationKind, { root, abi: host });
    if (!entries.some(([, { os, cpu }]) => os || cpu)) return own;
    const present = new Set(own.map(({ path }) => packageOf(path)));
    const foreign = await download(task, root, project, abi);
    return tidyTree([
      ...own,
      ...foreign.filter(({ path }) => !present.has(packageOf(path)) && !isOwnLink(path)),
    ]);
  },
};

/** A smaller package is cheaper file by file. */
const fewestEntries = 6;
const outermostPackage = /^(?:.*?\/)??node_modules\/(?:@[^/]+\/)?[^/.@][^/]*(?=\/)/;

/** The same with each package as a parcel, so that a script's step need not go through their files. */
export const parcelsKind: TaskKind<{ root: string; abi: string }, { parcels: Parcel[]; rest: Tree }> = {
  name: 'npm-parcels',
  async run(task, request) {
    const packages = new Map<string, TreeEntry[]>();
    for (const entry of await task.ask(installationKind, request)) {
      const path = outermostPackage.exec(entry.path)?.[0] ?? '';
      if (!packages.get(path)?.push(entry)) packages.set(path, [entry]);
    }
    const large = [...packages].filter(([path, tree]) => path !== '' && tree.length >= fewestEntries);
    for (const [path] of large) packages.delete(path);
    const parcels = large.map(([path, tree]) => parcelOf(task.build.store, path, subtree(tree, path)));
    return { parcels: await settleAll(parcels), rest: [...packages.values()].flat() };
  },
};
