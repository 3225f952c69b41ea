import type { BlobRef, Tree } from './tree.js';

// No argument or variable can hold a NUL, so these cannot be confused with a user's text.
/** Stands for the absolute path of the action's directory, which only the executor knows. */
export const ACTION_ROOT = '\0root\0';
/** Stands for the executor's own `PATH`, which is no part of the key. */
export const HOST_PATH = '\0path\0';

/** One run of a function, as plain data. Paths are relative to the action's directory. */
export interface Action {
  /** Run in order, until one fails. */
  commands: readonly (readonly string[])[];
  /** The whole environment. */
  environment: Readonly<Record<string, string>>;
  inputs: Tree;
  /** More inputs. The `execute` hook is shown them among `inputs`, unless all its taps say that they take `parcels`. */
  parcels?: readonly Parcel[];
  /** Directories that exist at the start, even if empty. */
  directories: readonly string[];
  /** Files or directories to collect afterwards. A missing one is passed over. */
  outputs: readonly string[];
  /** The form's execution constraints, such as `OSFamily`. */
  platform: Readonly<Record<string, string>>;
  /** Inputs that are built only if the function opens them. */
  pipes?: readonly string[];
  /** The outputs are collected as they are: with executable bits, links and empty directories. */
  verbatim?: boolean;
  /** A script may have the root in it unquoted, so an executor should give it a path that a shell leaves whole. */
  plainRoot?: boolean;
  /** One of `outputs`, in Make's syntax, in which the commands name the other files that they read. */
  depfile?: string;
  /** The subdirectory that the commands start in, and the relative paths in the depfile. It is made if need be. */
  directory?: string;
  /** The commands use the network, so a sandbox must let them. */
  network?: boolean;
  /** Seconds after which the commands are stopped and the action fails. No part of the key. */
  timeout?: number;
  /** The outputs are collected after a failure or a timeout too. No part of the key. */
  outputsOnFailure?: boolean;
  /** Lets a tool keep its own cache from one run to the next. An executor may ignore it. */
  workspace?: KeptWorkspace;
  /** How the commands reach a server. No part of the key, so they must verify all that they get from it. */
  access?: Access;
  /** Where this machine keeps the commands' tools. No part of the key, so the request's `machine` must have their content. */
  toolchain?: ToolchainLocation;
}

/** A directory of many inputs, given by one digest so that nothing need go through them. `parcelOf` makes one. */
export type Parcel = {
  path: string;
  /** The tree below `path`, as JSON. */
  manifest: BlobRef;
  /** Its executable files and links, in which a program is looked for. */
  programs: Tree;
};

/** A remote worker is told none of this, and the commands must then find the tools on its `PATH`. */
export type ToolchainLocation = {
  /** Added to the environment. */
  variables: Record<string, string>;
  /** Absolute paths that a sandbox must let the commands read. */
  paths: string[];
};

/**
 * The steps of a project that name one workspace run in turn, in a directory whose path stays the same. An input
 * that has not changed keeps its modification time there, and any other is given the present one.
 */
export type KeptWorkspace = {
  /** No part of the key. */
  name: string;
  /** They hold what the last run left, or nothing. The result must be the same either way. No output may lie in one. */
  directories: string[];
};

/** An action that has this never leaves the machine. */
export type Access = {
  /** Added to the environment, and never written down. */
  variables: Record<string, string>;
  /** Starred out of all that the commands print. */
  secrets: string[];
  /** Absolute paths that a sandbox must let the commands read, such as a folder of packages or a certificate. */
  paths: string[];
};

export interface ActionResult {
  /** Absent when every command exited with 0. */
  failure?: { command: number; exitCode?: number; signal?: string; timedOut?: boolean; hint?: string };
  /** Standard output and standard error together. */
  output: string;
  /** Files only unless the action is `verbatim`; already in the store, with paths relative to the action's directory. */
  outputs: Tree;
  /** The action's directory as the commands saw it. A path under it in a depfile is no file of this machine. */
  root?: string;
  /** A link to `root`, by which they saw it too. */
  alias?: string;
  /** The executor had the result in a cache of its own. */
  cached?: boolean;
}

/**
 * Thrown by `Execution.run` to take the offer back. The execute hook is asked again about the same action,
 * and the result is kept under the key of the executor that answers then, which must be another.
 */
export class Declined extends Error {
  override readonly name = 'Declined';
}

export function isDeclined(error: unknown): boolean {
  return error instanceof Error && error.name === 'Declined';
}

/** Replaces the stand-ins in one argument or variable. */
export function bindText(text: string, root: string, hostPath: string): string {
  if (!text.includes('\0')) return text;
  return text.replaceAll(ACTION_ROOT, () => root).replaceAll(HOST_PATH, () => hostPath);
}

/** The action's commands and environment for a run in the directory `root`. */
export function bindAction(action: Action, root: string, hostPath: string) {
  const bind = (text: string) => bindText(text, root, hostPath);
  const variables = Object.entries({
    ...action.environment,
    ...action.toolchain?.variables,
    ...action.access?.variables,
  });
  return {
    commands: action.commands.map((command) => command.map(bind)),
    environment: Object.fromEntries(variables.map(([name, value]) => [name, bind(value)])),
  };
}

export function quotePosix(word: string): string {
  return /^[\w@%+=:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", `'\\''`)}'`;
}

/** A command as a user could type it in the action's directory. */
export function showCommand(command: readonly string[]): string {
  return command.map((word) => quotePosix(bindText(word, '$PWD', '$PATH'))).join(' ');
}
