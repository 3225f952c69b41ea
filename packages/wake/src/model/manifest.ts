// The plain JSON that wake.libsonnet manifests as.
import type { Json } from '@formwork/core';

/** A package by its id, or a module by its key in `Manifest.modules`. */
export type Owner = { pkg: string; module?: undefined } | { module: string; pkg?: undefined };

export type FsEntry = { __WAKETYPE__: 'fsentry'; path: string; from: Owner };

export type Exec = {
  __WAKETYPE__: 'exec';
  /** Null is the package that the exec is written in. */
  within: null | Owner | { request: GetPkg };
  path: string;
  container: 'local' | Record<string, string>;
  config: Json;
  args: Json[];
  env: Record<string, Json>;
};

export type GetPkg = { __WAKETYPE__: 'pkg'; pkgReq: string; from: null | string | Exec };

export interface Declaration {
  name: string;
  version: string;
  namespace: string;
  defPaths: string[];
  paths: string[];
  pkgs: Record<string, unknown>;
}

export type ModuleSpec = {
  pkg: string;
  modules: string[] | Record<string, string>;
  reqFsEntries: FsEntry[];
  exec: Exec | null;
  origin: Json;
};

export interface Manifest {
  /** Every export of the root package. */
  names: string[];
  /** The keys of those that were asked for and are modules. */
  exports: Record<string, string>;
  modules: Record<string, ModuleSpec>;
}

export function wakeType(value: unknown): unknown {
  return (value as { __WAKETYPE__?: unknown } | null | undefined)?.__WAKETYPE__;
}
