import { realpathSync } from 'node:fs';
import { isAbsolute, posix, resolve } from 'node:path';
import { BuildError, lockFile, type Place, settleAll, type Task } from '@formwork/core';
import { declare } from './evaluation.js';
import { isRecord } from '../model/fingerprint.js';
import { packagesBelow, retrievedDependencies, shareVersions } from './graph.js';
import { type Declaration, type Exec, type GetPkg, wakeType } from '../model/manifest.js';
import { readUser } from '../model/user.js';
import type { Options } from '../options.js';
import { type Dependency, loadLocal, type Package, type Program, readLocalFiles } from './package.js';
import { overrideFields, Programs } from './programs.js';
import {
  checkName,
  type Identity,
  isVersion,
  meets,
  parsePkgId,
  parseRequirement,
  showRequirement,
  spellId,
  spellRequirement,
} from '../model/requirement.js';
import { exactly, findBeside, loadRetrieved, loadStored, retrieveWhole } from './retrieved-package.js';
import { retrieve } from '../overrides/retriever.js';

/** `update` passes over the lock file. `passive` retrieves nothing, and leaves undefined what is not in the store. */
export type Mode = 'locked' | 'update' | 'passive';

const mostCycles = 200;

/** Evaluates packages in cycles. Each one declares the packages that the one before it asked for. */
export class Resolver {
  readonly programs: Programs;
  root!: Package;
  private cycle = 0;
  private readonly locals = new Map<string, Promise<Package>>();
  private readonly localPackages: Package[] = [];
  private readonly retrieved = new Map<string, Package>();
  private readonly asked = new Set<Dependency>();

  constructor(
    private readonly task: Task,
    options: Options,
  ) {
    this.programs = new Programs(options);
  }

  /** The local packages come first: they can stand in for others, and they choose the retrievers. */
  async resolveLocal(): Promise<Package[]> {
    this.programs.user = await readUser(this.task);
    this.root ??= await this.local(this.task.build.settings.projectDirectory);
    await this.cycles(
      ({ owner, path }) => path !== undefined && owner.origin.kind === 'local',
      ({ owner, path }) => this.local(resolve(owner.shown, path!), owner.place(path!)),
    );
    return this.localPackages;
  }

  async resolve(mode: Mode): Promise<Package[]> {
    await this.resolveLocal();
    const lock = mode === 'update' ? {} : this.readLock();
    await this.cycles(
      (dependency) => this.programs.isReady(dependency),
      (dependency) => this.find(dependency, lock, mode === 'passive'),
    );
    if (mode === 'passive') return packagesBelow(this.root);

    const waiting = packagesBelow(this.root)
      .flatMap((pkg) => pkg.dependencies)
      .find(({ target }) => !target);
    if (waiting) {
      throw new BuildError({
        message: `the retriever of ${showRequirement(waiting.wanted)} is in a package that only that retriever can bring`,
        location: waiting.owner.place(waiting.wanted.name)(),
        hint: "Get the retriever's own package from a path or a repository.",
      });
    }
    shareVersions(packagesBelow(this.root));
    const packages = packagesBelow(this.root);
    const entries = retrievedDependencies(packages).map(
      ({ wanted, target }) => [spellRequirement(wanted), target!.id] as const,
    );
    entries.sort(([a], [b]) => (a < b ? -1 : 1));
    await lockFile.update(this.task, 'wake', entries.length > 0 ? Object.fromEntries(entries) : undefined);
    return packages;
  }

  private readLock(): Record<string, Identity> {
    const section: unknown = lockFile.read(this.task, 'wake') ?? {};
    const entries = isRecord(section)
      ? Object.entries(section).map(([key, id]) => [key, parsePkgId(id)] as const)
      : undefined;
    if (entries?.every(([, id]) => id)) return Object.fromEntries(entries) as Record<string, Identity>;
    throw new BuildError({
      message: 'the `wake` section of the lock file is malformed',
      hint: '`formwork wake lock --update` writes it afresh.',
    });
  }

  private async cycles(
    ready: (each: Dependency) => boolean,
    find: (each: Dependency) => Promise<Package | undefined>,
  ): Promise<void> {
    for (let found: Dependency[] = []; ;) {
      const packages = packagesBelow(this.root);
      const undeclared = packages.filter((pkg) => !pkg.declaration);
      if (undeclared.length > 0) {
        if (++this.cycle > mostCycles)
          throw new BuildError({ message: `packages nest more than ${mostCycles} deep` });
        const declarations = await declare(this.task, undeclared, this.cycle);
        for (const [i, pkg] of undeclared.entries()) await this.declare(pkg, declarations[i]!);
      }
      found.forEach(checkMatch);
      found = packages
        .flatMap((pkg) => pkg.dependencies)
        .filter((each) => !this.asked.has(each) && ready(each));
      if (found.length === 0) return;
      for (const dependency of found) this.asked.add(dependency);
      await settleAll(found.map(async (dependency) => (dependency.target = await find(dependency))));
    }
  }

  private async declare(pkg: Package, declaration: Declaration): Promise<void> {
    checkName(declaration, pkg.place(declaration.name));
    if (!isVersion(declaration.version)) {
      throw new BuildError({
        message: `\`${declaration.version}\` is not a version`,
        location: pkg.place(declaration.version)(),
        hint: 'A version looks like 1.2.0.',
      });
    }
    pkg.declaration = declaration;
    for (const [key, value] of Object.entries(declaration.pkgs)) {
      const role = Object.hasOwn(overrideFields, key) ? overrideFields[key] : undefined;
      if (wakeType(value) !== (role ? 'exec' : 'pkg') || (!role && !('pkgReq' in (value as object)))) {
        throw new BuildError({
          message: `pkgs.${key} of ${pkg.label} must be the result of wake.${role ? 'exec' : 'getPkg'}`,
          location: pkg.place(key)(),
        });
      }
      if (!role) this.depend(pkg, key, value as GetPkg);
      else {
        // The program's package is part of the fingerprint wherever this package is used.
        const program = this.program(pkg, value as Exec);
        if (program.home && program.home.path === undefined) {
          throw new BuildError({
            message: `pkgs.${key} must be within this package or a local one`,
            location: pkg.place(program.exec.path)(),
          });
        }
        if (pkg === this.root) this.programs.overrides.set(role, program);
      }
    }
    if (pkg.origin.kind !== 'local') return;
    pkg.sources = await readLocalFiles(this.task, pkg, pkg.origin.directory);
    this.localPackages.push(pkg);
  }

  private depend(owner: Package, key: string | undefined, { pkgReq, from }: GetPkg): Dependency {
    const [name = '', range = ''] = pkgReq.split(',');
    const dependency: Dependency = {
      owner,
      key,
      wanted: parseRequirement(pkgReq, owner.place(range || name)),
    };
    if (typeof from === 'string') {
      if (isAbsolute(from)) {
        throw new BuildError({
          message: `the local dependency \`${from}\` must be a relative path`,
          location: owner.place(from)(),
        });
      }
      dependency.path = from;
    } else if (from) this.programs.register(dependency, this.program(owner, from));
    owner.dependencies.push(dependency);
    return dependency;
  }

  private program(owner: Package, exec: Exec): Program {
    const { within } = exec;
    return within && 'request' in within
      ? { exec, owner, home: this.depend(owner, undefined, within.request) }
      : { exec, owner };
  }

  private local(directory: string, place?: Place): Promise<Package> {
    const real = this.task.stat(directory) ? realpathSync(directory) : directory;
    if (!this.locals.has(real)) this.locals.set(real, loadLocal(this.task, directory, place));
    return this.locals.get(real)!;
  }

  private async find(
    dependency: Dependency,
    lock: Record<string, Identity>,
    passive: boolean,
  ): Promise<Package | undefined> {
    const { owner, wanted, path } = dependency;
    const local = path === undefined && this.localPackages.find((pkg) => meets(pkg.declaration!, wanted));
    if (local) return local;
    const pinned = (dependency.pinned =
      path === undefined ? lock[spellRequirement(wanted)] : lockedBeside(owner, path));
    const parent = path === undefined ? undefined : { pkg: owner, path };
    const above = owner.origin.kind === 'retrieved' ? owner.origin : undefined;
    const retriever = parent ? above!.retriever : this.programs.retrieverFor(dependency);

    const key = `wake ${passive ? 'look for' : 'find'} ${pinned ? spellId(pinned) : spellRequirement(wanted)}`;
    const found = await this.task.need({ key }, async (task) => {
      const stored = pinned && (await loadStored(task, pinned, retriever, parent));
      if (stored || passive) return stored;
      const beside =
        parent && findBeside(task, above!.retrieval ?? (await retrieveWhole(task, owner)), parent.path);
      const request = {
        wanted: pinned ? exactly(pinned) : wanted,
        definitionOnly: true,
        place: owner.place(wanted.name),
      };
      return loadRetrieved(
        task,
        dependency,
        beside ?? (await retrieve(task, retriever, request)),
        retriever,
        parent,
      );
    });
    if (!found) return undefined;
    if (!this.retrieved.has(found.hash)) this.retrieved.set(found.hash, found);
    return this.retrieved.get(found.hash);
  }
}

function lockedBeside(owner: Package, path: string): Identity {
  const id = parsePkgId(owner.fingerprint.localDependencies[posix.normalize(path)]);
  if (id) return id;
  throw new BuildError({
    message: `the fingerprint of ${owner.label} does not list its local dependency \`${path}\``,
    location: owner.place(path)(),
    hint: 'Its publisher runs `formwork wake fingerprint` again.',
  });
}

function checkMatch({ owner, wanted, path, target, pinned }: Dependency): void {
  if (!target || meets(target.declaration!, wanted)) return;
  const source =
    path !== undefined ? `\`${path}\` holds` : pinned ? 'the lock file names' : 'its retriever brought';
  throw new BuildError({
    message: `${owner.label} needs ${showRequirement(wanted)}, but ${source} ${target.label}`,
    location: owner.place(path ?? wanted.name)(),
    hint: pinned && path === undefined ? 'Run `formwork wake lock --update`.' : undefined,
  });
}
