import { join, posix } from 'node:path';
import {
  BuildError,
  locationIn,
  lockFile,
  type Place,
  readSources,
  requireSubpath,
  type Task,
  type TreeFile,
} from '@formwork/core';
import { type Fingerprint, fingerprintHash, fingerprintOf, isReserved } from '../model/fingerprint.js';
import { type PackageDefinition, pkgFile, readDefinition } from '../model/imports.js';
import type { Declaration, Exec } from '../model/manifest.js';
import { type Identity, type Requirement, showPackage, spellId } from '../model/requirement.js';
import type { Retrieval, Retriever } from '../overrides/retriever.js';

/** One getPkg call. */
export interface Dependency {
  owner: Package;
  /** Its field in `pkgs`; none for the home of a retriever. */
  key: string | undefined;
  wanted: Requirement;
  /** The directory of a local dependency. */
  path?: string;
  /** The only package that will do, by the lock file or the owner's fingerprint. */
  pinned?: Identity | undefined;
  target?: Package | undefined;
}

/** An exec that runs while packages are being retrieved, with the way to the package that it is in. */
export interface Program {
  exec: Exec;
  owner: Package;
  home?: Dependency;
}

export type Origin =
  | { kind: 'local'; directory: string }
  | {
      kind: 'retrieved';
      fingerprint: Fingerprint;
      retriever: Retriever;
      retrieval?: Retrieval | undefined;
      parent?: Parent | undefined;
    };

/** The retrieved package that another is a local dependency of. */
export interface Parent {
  pkg: Package;
  path: string;
}

export class Package {
  declaration: Declaration | undefined;
  readonly dependencies: Dependency[] = [];
  /** A local package's own files, once it is declared. */
  sources: TreeFile[] = [];
  private digest: string | undefined;

  constructor(
    readonly origin: Origin,
    readonly definition: PackageDefinition,
    /** Its directory, or a description of it. */
    readonly shown: string,
  ) {}

  get label(): string {
    return this.declaration ? showPackage(this.declaration) : this.shown;
  }

  /** For a local package, this is known once its local dependencies are declared. */
  get fingerprint(): Fingerprint {
    if (this.origin.kind === 'retrieved') return this.origin.fingerprint;
    const local = this.dependencies.flatMap(({ path, target }) =>
      path !== undefined ? [[posix.normalize(path), target!.id]] : [],
    );
    return fingerprintOf(this.sources, Object.fromEntries(local));
  }

  get hash(): string {
    return (this.digest ??= fingerprintHash(this.fingerprint));
  }

  get identity(): Identity {
    const { name, version, namespace } = this.declaration!;
    return { name, version, namespace, hash: this.hash };
  }

  get id(): string {
    return spellId(this.identity);
  }

  /** Where PKG.libsonnet has the first of these words as a string or a field, or else its start. Jsonnet keeps no places. */
  place(...words: string[]): Place {
    return () => {
      const text = this.definition.texts.get(pkgFile) ?? '';
      const found =
        words.flatMap((word) => [`'${word}'`, `"${word}"`, `${word}:`]).find((each) => text.includes(each)) ??
        '';
      return locationIn(
        join(this.shown, pkgFile),
        text,
        text.indexOf(found),
        text.indexOf(found) + found.length,
      );
    };
  }
}

export async function loadLocal(task: Task, directory: string, place?: Place): Promise<Package> {
  const read = async (path: string) =>
    (await readSources(task, directory, path))?.find((file) => file.path === path);
  const definition = await readDefinition(task.build, (path) => join(directory, path), read);
  if (definition.files.length > 0) return new Package({ kind: 'local', directory }, definition, directory);
  throw new BuildError({
    message: `there is no ${pkgFile} in ${directory}`,
    location: place?.(),
    hint: place
      ? 'The path starts at the package that names it.'
      : "Run this in a wake package's directory, or name one with -C.",
  });
}

/** The definition of a local package, and the files that it declares. */
export async function readLocalFiles(task: Task, pkg: Package, directory: string): Promise<TreeFile[]> {
  const { defPaths, paths } = pkg.declaration!;
  const ours = [...Object.values(task.build.settings.directories), lockFile.path(task)];
  const skip = (path: string) => isReserved(path) || ours.includes(join(directory, path));
  const files = new Map<string, TreeFile>();
  for (const written of [...defPaths, ...paths]) {
    const path = requireSubpath(written, 'the path', pkg.place(written));
    const found = skip(path) ? undefined : await readSources(task, directory, path, { skip });
    if (!found) {
      throw new BuildError({
        message: `the package ${pkg.label} lists \`${written}\`, which ${skip(path) ? 'is reserved' : 'does not exist'}`,
        location: pkg.place(written)(),
        hint: 'Take it out of `paths`, or correct it.',
      });
    }
    for (const file of found) files.set(file.path, file);
  }
  // The bytes that were evaluated, even if the file has been edited since.
  for (const file of pkg.definition.files) files.set(file.path, file);
  return [...files.values()].sort((a, b) => (a.path < b.path ? -1 : 1));
}
