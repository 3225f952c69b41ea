// The files in `.wake/` that tell an exec of its package and module. A "ready" file says the same as its
// namesake, but with fsentries that are still objects.
import { canonicalJson, type JsonObject, sha256, type TreeFile } from '@formwork/core';
import type { Package } from '../resolution/package.js';
import type { Module } from './module.js';

export function packageFiles(pkg: Package): Record<string, JsonObject> {
  const { name, version, namespace, defPaths, paths } = pkg.declaration!;
  const pkgs = Object.fromEntries(
    pkg.dependencies.flatMap(({ key, target }) => (key === undefined ? [] : [[key, target!.id]])),
  );
  // `version` is the package's own here.
  const common = {
    formatVersion: 1,
    pkgId: pkg.id,
    name,
    version,
    namespace,
    fingerprint: { hash: pkg.hash },
    pkgs,
  };
  const entry = (path: string) => ({ __WAKETYPE__: 'fsentry', path, from: { pkg: pkg.id } });
  return {
    'pkg.json': { ...common, defPaths, paths },
    'pkg-ready.json': { ...common, defPaths: defPaths.map(entry), paths: paths.map(entry) },
  };
}

/** `files` are all the others that the exec is given. */
export function stateOf(module: Module, files: Iterable<TreeFile>): JsonObject {
  const digests = Object.fromEntries([...files].map((file) => [file.path, file.sha256]).sort());
  return {
    version: 1,
    type: 'module',
    state: 'module-ready',
    // No getPkg asks for a module. Who asked for its package would make the result differ between projects.
    from: [],
    inputsHash: module.hash,
    allHash: { files: digests, hash: sha256(canonicalJson(digests)) },
  };
}
