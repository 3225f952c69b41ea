import { posix } from 'node:path';
import { BuildError, canonicalJson, type Json, sha256 } from '@formwork/core';
import { type FsEntry, type Manifest, type ModuleSpec, type Owner, wakeType } from '../model/manifest.js';
import type { Package } from '../resolution/package.js';

export interface Module {
  /** The pkgId, with a hash of the package, the module's manifest and the modules that it needs. */
  id: string;
  hash: string;
  name: string;
  pkg: Package;
  /** As manifested, with module ids in place of keys. */
  spec: ModuleSpec;
  /** The modules and packages that it names anywhere. */
  modules: Module[];
  packages: Package[];
}

/** Every module of the manifest by its key, each after those that it needs. */
export function linkModules(manifest: Manifest, packages: readonly Package[]): Map<string, Module> {
  const byId = new Map(packages.map((pkg) => [pkg.id, pkg]));
  const linked = new Map<string, Module>();
  const names = new Map(Object.entries(manifest.exports).map(([name, key]) => [key, name]));
  for (const { modules } of Object.values(manifest.modules)) {
    if (Array.isArray(modules)) continue;
    for (const [name, key] of Object.entries(modules)) if (!names.has(key)) names.set(key, name);
  }
  const link = (key: string): Module => {
    const known = linked.get(key);
    if (known) return known;
    const written = manifest.modules[key];
    const pkg = written && byId.get(written.pkg);
    if (!written || !pkg)
      throw new BuildError({ message: 'a module was changed after wake.declareModule made it' });
    const [modules, named] = [new Set<Module>(), new Set([pkg])];
    const moduleId = (other: Json) => (modules.add(link(other as string)), link(other as string).id);
    const owner = (given: Owner): Owner => {
      if (given.module !== undefined) return { module: moduleId(given.module) };
      named.add(byId.get(given.pkg) ?? pkg);
      return { pkg: given.pkg };
    };
    const rewrite = (value: Json): Json => {
      const type = wakeType(value);
      if (type === 'id') return Object.values(owner(value as Owner))[0]!;
      if (type === 'fsentry') return { ...(value as FsEntry), from: owner((value as FsEntry).from) };
      const mapped = mapChildren(value, rewrite);
      if (type !== 'exec') return mapped;
      const { within } = value as NonNullable<ModuleSpec['exec']>;
      if (within && 'request' in within) {
        throw new BuildError({
          message: `the exec of a module of ${pkg.label} is within a getPkg`,
          hint: 'Use the defined package, as in pkg.pkgs.NAME.',
        });
      }
      return { ...(mapped as object), within: owner(within ?? { pkg: pkg.id }) };
    };
    const spec = {
      ...(rewrite(written) as ModuleSpec),
      modules: mapChildren(written.modules, moduleId),
    } as ModuleSpec;
    const hash = sha256(canonicalJson(spec));
    const id = pkg.id.replace(/\w+$/, hash);
    const module = {
      id,
      hash,
      name: names.get(key) ?? posix.parse(written.exec?.path ?? 'files').name,
      pkg,
      spec,
      modules: [...modules],
      packages: [...named],
    };
    linked.set(key, module);
    return module;
  };
  for (const key of Object.values(manifest.exports)) link(key);
  return linked;
}

export function mapChildren(value: Json, change: (child: Json) => Json): Json {
  if (typeof value !== 'object' || value === null) return value;
  if (Array.isArray(value)) return value.map(change);
  return Object.fromEntries(Object.entries(value).map(([name, child]) => [name, change(child ?? null)]));
}
