import { availableParallelism } from 'node:os';
import { resolve } from 'node:path';
import { defaultDirectories, type Directories, type Environment } from './directories.js';
import { hostPlatform, type Platform } from '../model/platform.js';

/** One `-x ORIGIN:subpath:[PATH]`. An empty path covers the whole origin. */
export interface Invalidation {
  origin: string;
  path: string;
}

export interface Settings {
  /** The cell `root`, where relative mirrors and relative paths on the command line start. */
  projectDirectory: string;
  /** Where the user is, if that is a directory below the project's. Only a command may go by it, and no task. */
  workingDirectory?: string | undefined;
  includes: readonly string[];
  systemIncludes: readonly string[];
  /** False leaves out what ships with Formwork and `etc/dk/i`. */
  defaultSystemIncludes: boolean;
  cells: Readonly<Record<string, string>>;
  directories: Directories;
  /** The prefix of `PREFIX_PUBKEY` and `PREFIX_SECKEY`. */
  keysEnv: string | undefined;
  trustedLocalPackages: readonly string[];
  jobs: number;
  autofix: boolean;
  invalidations: readonly Invalidation[];
  /** `bn-...`, from `-t` or `-n`. */
  buildNumber: string | undefined;
  passEnv: readonly string[];
  keepGoing: boolean;
  offline: boolean;
  locked: boolean;
  /** Work out why each action runs, which costs a read of the project's history. */
  explain: boolean;
  /** The platform that functions run on unless a form says otherwise. */
  platform: Platform;
  environment: Environment;
  /** `--mode`, as it was typed. */
  mode?: string | undefined;
  /** `--target-abi`: the machine that targets are built for, if not this one. */
  targetAbi?: string | undefined;
  /** Each `-D NAME=VALUE`. */
  defines?: Readonly<Record<string, string>> | undefined;
}

export type SettingsInput = { [K in Exclude<keyof Settings, 'directories'>]?: Settings[K] | undefined } & {
  directories?: { [K in keyof Directories]?: string | undefined };
};

export function completeSettings(input: SettingsInput = {}): Settings {
  const environment = input.environment ?? process.env;
  const projectDirectory = resolve(input.projectDirectory ?? '.');
  const absolute = (path: string) => resolve(projectDirectory, path);
  const absolutes = (paths: Readonly<Record<string, string | undefined>> = {}) =>
    Object.fromEntries(
      Object.entries(paths).flatMap(([name, path]) => (path ? [[name, absolute(path)]] : [])),
    );
  return {
    projectDirectory,
    workingDirectory: input.workingDirectory && absolute(input.workingDirectory),
    includes: (input.includes ?? []).map(absolute),
    systemIncludes: (input.systemIncludes ?? []).map(absolute),
    defaultSystemIncludes: input.defaultSystemIncludes ?? true,
    cells: { root: projectDirectory, ...absolutes(input.cells) },
    directories: { ...defaultDirectories(environment), ...absolutes(input.directories) },
    keysEnv: input.keysEnv,
    trustedLocalPackages: input.trustedLocalPackages ?? [],
    jobs: input.jobs ?? availableParallelism(),
    autofix: input.autofix ?? false,
    invalidations: input.invalidations ?? [],
    buildNumber: input.buildNumber,
    passEnv: input.passEnv ?? [],
    keepGoing: input.keepGoing ?? false,
    offline: input.offline ?? false,
    locked: input.locked ?? false,
    explain: input.explain ?? false,
    platform: input.platform ?? hostPlatform(),
    environment,
    mode: input.mode,
    targetAbi: input.targetAbi,
    defines: input.defines,
  };
}
