import { join, sep } from 'node:path';
import { BuildError, forEachLimited, readChunks, type Task, traceKey, type TreeFile } from '@formwork/core';
import { type Fingerprint, fingerprintHash, listedFiles, readFingerprint } from '../model/fingerprint.js';
import { pkgFile, readDefinition } from '../model/imports.js';
import { type Dependency, type Origin, Package, type Parent } from './package.js';
import { type Identity, type Requirement, showPackage, showRequirement } from '../model/requirement.js';
import { type Retrieval, retrieve, type Retriever } from '../overrides/retriever.js';

const storedKey = (hash: string) => traceKey('wake package 1', hash);

/** A package that an earlier build retrieved, if its definition is still in the store. */
export async function loadStored(
  task: Task,
  id: Identity,
  retriever: Retriever,
  parent?: Parent,
): Promise<Package | undefined> {
  const { traces, store } = task.build;
  const trace = await traces.read(storedKey(id.hash), { shared: true });
  const fingerprint = trace?.data as Fingerprint | undefined;
  if (!trace || !fingerprint || fingerprintHash(fingerprint) !== id.hash) return undefined;
  const files = listedFiles(fingerprint);
  let whole = true;
  const shown = `<${showPackage(id)}>`;
  const definition = await readDefinition(
    task.build,
    (path) => join(shown, path),
    async (path) => {
      const file = files.find((each) => each.path === path);
      if (file && !(await store.obtainable(file))) whole = false;
      return whole ? file : undefined;
    },
  );
  return whole
    ? new Package({ kind: 'retrieved', fingerprint, retriever, parent }, definition, shown)
    : undefined;
}

/** Checks what a retriever brought against its fingerprint, before any of it is evaluated. */
export async function loadRetrieved(
  task: Task,
  { wanted, pinned, owner, path }: Dependency,
  retrieval: Retrieval,
  retriever: Retriever,
  parent?: Parent,
): Promise<Package> {
  const label = showRequirement(wanted);
  const fingerprint = await readFingerprint(task, retrieval.directory, label);
  const hash = fingerprintHash(fingerprint);
  if (pinned && hash !== pinned.hash) {
    throw new BuildError({
      message: `the package retrieved for ${showPackage(pinned)} is not the one that ${path ? owner.label : 'the lock file'} names`,
      location: owner.place(wanted.name)(),
      details: [`expected fingerprint ${pinned.hash}`, `found fingerprint    ${hash}`],
      hint: 'It was changed after it was published. If you trust the change, run `formwork wake lock --update`.',
    });
  }
  const files = listedFiles(fingerprint);
  const present = await admit(task, files, retrieval.directory, label);
  const shown = `<${label}>`;
  const definition = await readDefinition(
    task.build,
    (path) => join(shown, path),
    async (path) => {
      const file = files.find((each) => each.path === path);
      if (file ? !present.has(file) : path === pkgFile) throw lacks(label, path);
      return file;
    },
  );
  await task.build.traces.write(
    { key: storedKey(hash), tree: files.filter((file) => present.has(file)), data: fingerprint },
    { shared: true },
  );
  return new Package({ kind: 'retrieved', fingerprint, retriever, retrieval, parent }, definition, shown);
}

/** Stores those of the files that are in the directory, and returns them. A wrong one is an error. */
async function admit(
  task: Task,
  files: readonly TreeFile[],
  directory: string,
  label: string,
): Promise<Set<TreeFile>> {
  const present = new Set<TreeFile>();
  await forEachLimited(files, async (file) => {
    const path = join(directory, file.path);
    const stats = task.stat(path);
    if (!stats?.isFile()) return;
    const refuse = () => {
      throw new BuildError({
        message: `the file ${file.path} of the package retrieved for ${label} does not match its fingerprint`,
        hint: 'The copy is damaged, or was edited after `formwork wake fingerprint`.',
      });
    };
    if (stats.size !== file.size) refuse();
    await task.build.store.putStream(readChunks(path), ({ sha256 }) => sha256 === file.sha256 || refuse());
    present.add(file);
  });
  return present;
}

function lacks(label: string, path: string): BuildError {
  return new BuildError({
    message: `the package retrieved for ${label} lacks ${path}`,
    hint: 'A retriever brings PKG.libsonnet and what it imports, and without definitionOnly every file of the fingerprint.',
  });
}

export const exactly = ({ name, version, namespace }: Identity): Requirement => ({
  name,
  range: version,
  namespace,
});

/** Where a retrieval has the local dependency at `path`, if it has it. */
export function findBeside(
  task: Task,
  retrieval: Retrieval | undefined,
  path: string,
): Retrieval | undefined {
  if (!retrieval) return undefined;
  const directory = join(retrieval.directory, path);
  const inside = directory.startsWith(retrieval.boundary + sep);
  return inside && task.stat(join(directory, pkgFile)) ? { ...retrieval, directory } : undefined;
}

export function retrieveWhole(parent: Task, pkg: Package): Promise<Retrieval> {
  return parent.need({ key: `wake retrieve ${pkg.id}` }, async (task) => {
    const { retriever, parent } = pkg.origin as Origin & { kind: 'retrieved' };
    const beside = parent && findBeside(task, await retrieveWhole(task, parent.pkg), parent.path);
    return beside ?? retrieve(task, retriever, { wanted: exactly(pkg.identity), definitionOnly: false });
  });
}

/** Brings all of a package's files into the store, and returns them. */
export function complete(parent: Task, pkg: Package): Promise<TreeFile[]> {
  return parent.need({ key: `wake package ${pkg.id}`, label: `wake package ${pkg.label}` }, async (task) => {
    const { store, traces } = task.build;
    const { fingerprint } = pkg;
    const files = listedFiles(fingerprint);
    if (pkg.origin.kind === 'local') return files;
    const missing: TreeFile[] = [];
    await forEachLimited(files, async (file) => void ((await store.obtainable(file)) || missing.push(file)));
    if (missing.length === 0) return files;
    const present = await admit(task, missing, (await retrieveWhole(task, pkg)).directory, pkg.label);
    const absent = missing.find((file) => !present.has(file));
    if (absent) throw lacks(pkg.label, absent.path);
    await traces.write(
      { key: storedKey(pkg.identity.hash), tree: files, data: fingerprint },
      { shared: true },
    );
    return files;
  });
}
