import { join, resolve } from 'node:path';
import { BuildError, canonicalJson, writeTree, requireSubpath, type Task, treeFile } from '@formwork/core';
import type { Options } from '../options.js';
import { configuredOverride, type Override, overrideOf } from '../overrides/override.js';
import type { Dependency, Package, Program } from './package.js';
import { showName } from '../model/requirement.js';
import { complete } from './retrieved-package.js';
import type { User, UserProgram } from '../model/user.js';
import type { WakeStore } from '../overrides/store-tier.js';
import type { Retriever } from '../overrides/retriever.js';

type Role = Override['role'];

/** The fields of the root package's `pkgs` that hold overrides. */
export const overrideFields: Readonly<Record<string, Role>> = {
  wakeStoreOverride: 'store',
  wakeGetPkgOverride: 'getPkg',
  wakeCredentialsOverride: 'credentials',
};

/** Which program retrieves each package. The root package comes first, then the plugin's options, then the user's. */
export class Programs {
  readonly overrides = new Map<Role, Program>();
  user: User | undefined;
  private readonly named = new Map<string, Program>();

  constructor(private readonly options: Options) {}

  /** Notes the retriever that a getPkg names. A package's name has one retriever throughout. */
  register({ wanted, owner }: Dependency, program: Program): void {
    const name = showName(wanted);
    const first = this.named.get(name) ?? program;
    this.named.set(name, first);
    if (signature(first) === signature(program)) return;
    throw new BuildError({
      message: `the package ${name} is given two different retrievers`,
      location: owner.place(program.exec.path)(),
      related: [{ message: 'the other retriever', location: first.owner.place(first.exec.path)() }],
      hint: 'Use the same exec in both places, or leave `from` out of one.',
    });
  }

  /** Whether the package that holds the dependency's retriever is there yet. */
  isReady({ wanted, path }: Dependency): boolean {
    const home = path === undefined ? this.named.get(showName(wanted))?.home : undefined;
    return !home || home.target?.declaration !== undefined;
  }

  retrieverFor({ wanted, owner }: Dependency): Retriever {
    const program = this.named.get(showName(wanted));
    if (program) return { repositories: [], program: (task) => this.prepare(task, program, 'getPkg') };
    const inherited = owner.origin.kind === 'retrieved' ? owner.origin.retriever : undefined;
    return {
      repositories: [
        ...(this.options.repositories ?? []),
        ...(this.user ? [join(this.user.directory, 'pkgs')] : []),
      ],
      program: async (task) => (await this.override(task, 'getPkg')) ?? inherited?.program(task),
    };
  }

  async override(task: Task, role: Role): Promise<Override | undefined> {
    const program = this.overrides.get(role);
    if (program) return this.introduced(await this.prepare(task, program, role));
    const configured = configuredOverride(task.build, this.options, role);
    if (configured)
      return this.introduced({ ...configured, credentials: await this.credentials(task, role) });
    if (role === 'store') return undefined;
    return this.usersOwn(task, role, role === 'getPkg' ? 'pkgRetrieverInitial' : 'credentialResolver');
  }

  /** The store that the root package or the user names. The one in the options is a tier of every build already. */
  async store(task: Task): Promise<WakeStore | undefined> {
    if (this.overrides.has('store')) {
      const program = (await this.override(task, 'store'))!;
      return { pkgs: program, modules: program };
    }
    const { user } = this;
    if (!user || this.options.store !== undefined) return undefined;
    const directory = user.wakeStore ? resolve(user.directory, user.wakeStore) : undefined;
    const pkgs = (await this.usersOwn(task, 'store', 'pkgInitializerInitial')) ?? directory;
    const modules = (await this.usersOwn(task, 'store', 'moduleInitializer')) ?? directory;
    const either = pkgs ?? modules;
    return either ? { pkgs: pkgs ?? either, modules: modules ?? either } : undefined;
  }

  private async usersOwn(task: Task, role: Role, field: UserProgram): Promise<Override | undefined> {
    const words = this.user?.[field];
    if (!words) return undefined;
    return this.introduced({
      ...overrideOf(role, words, this.user!.directory),
      credentials: await this.credentials(task, role),
      timeoutSeconds: this.options.timeoutSeconds,
    });
  }

  /** Tells a program who the user is. Only the one that makes credentials is shown the user's own. */
  private introduced(override: Override): Override {
    if (!this.user) return override;
    const { username, email, credentials } = this.user;
    return {
      ...override,
      environment: { WAKE_USERNAME: username ?? '', WAKE_EMAIL: email ?? '', ...override.environment },
      fields: { username, email, ...(override.role === 'credentials' && { userCredentials: credentials }) },
    };
  }

  private async credentials(task: Task, role: Role): Promise<Override | undefined> {
    return role === 'credentials' ? undefined : this.override(task, 'credentials');
  }

  private async prepare(task: Task, { exec, owner, home }: Program, role: Role): Promise<Override> {
    const place = owner.place(exec.path);
    const ours = owner.origin.kind === 'local';
    // It would run as the user, outside any sandbox.
    if (!ours && !this.options.trustedRetrievers?.includes(showName(owner.identity))) {
      throw new BuildError({
        message: `the retrieved package ${owner.label} wants to run a retriever, \`${exec.path}\``,
        location: place(),
        hint: `To allow that, add "${showName(owner.identity)}" to \`trustedRetrievers\` in the options of the wake plugin.`,
      });
    }
    const words = [...exec.args, ...Object.values(exec.env)];
    if (
      exec.container !== 'local' ||
      exec.config !== null ||
      !words.every((each) => typeof each === 'string')
    ) {
      throw new BuildError({
        message: `the override \`${exec.path}\` must have the container wake.LOCAL, no config, and only strings in args and env`,
        location: place(),
      });
    }
    const pkg = home?.target ?? owner;
    const directory = pkg.origin.kind === 'local' ? pkg.origin.directory : await runnableCopy(task, pkg);
    return {
      role,
      label: exec.path,
      command: [join(directory, requireSubpath(exec.path, 'the path', place)), ...(exec.args as string[])],
      directory,
      environment: exec.env as Record<string, string>,
      credentials: ours ? await this.credentials(task, role) : undefined,
      timeoutSeconds: this.options.timeoutSeconds,
    };
  }
}

/** A directory with a retrieved package's files, which lasts for this build. */
async function runnableCopy(task: Task, pkg: Package): Promise<string> {
  const { build } = task;
  // Outside `local`, so that every task that uses the copy depends on where the files came from.
  const files = await complete(task, pkg);
  return build.local(`wake home ${pkg.id}`, async () => {
    const copy = build.scratch.directory();
    await writeTree(
      build.store,
      files.map((file) => treeFile(file.path, file, true)),
      copy,
    );
    return copy;
  });
}

function signature({ exec, owner, home }: Program): string {
  const within = home ? showName(home.wanted) : showName(owner.declaration!);
  return canonicalJson([within, exec.path, exec.args, exec.env]);
}
