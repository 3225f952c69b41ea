// Targets as plain data.
import type {
  Access,
  JsonObject,
  KeptWorkspace,
  LuaLine,
  Parcel,
  ToolchainLocation,
  Tree,
} from '@formwork/core';

export const modes = ['debug', 'release'] as const;

/** What a target is built for. */
export type Configuration = {
  mode: (typeof modes)[number];
  /** Of the machine that will run it, such as `Linux_x86_64`. */
  abi: string;
};

/** What `project { ... }` says. */
export type Project = { name: string; version: string; library?: string };

/** One declaration in a formwork.lua. */
export type Target<Fields = JsonObject> = {
  kind: string;
  name: string;
  /** Of its file, from the project's. Empty for the top. */
  directory: string;
  /** `DIRECTORY:NAME` */
  label: string;
  /** Checked against the kind's, and with their defaults. A list that was left out is empty. */
  fields: Fields;
  install: boolean;
  /** The calls that declared it, the outermost first. */
  lines: LuaLine[];
};

/** Programs to put on a script's `PATH`. Paths are as under `out/MODE`. */
export type Tools = {
  tree: Tree;
  parcels?: Parcel[];
  /** The directories to search, in order. Empty text is the top. */
  path: string[];
};

/** Commands that run in a private copy of the project, and write their results to `$OUT`. */
export type Script = {
  /** A word may hold `scriptOut`. */
  commands: string[][];
  /** Where the commands start, from the project's directory. */
  directory: string;
  /** Paths are from the project's directory. */
  inputs: Tree;
  /** More inputs. Nothing else may lie in one. */
  parcels?: Parcel[];
  tools?: Tools;
  /** A value may hold `scriptOut`. */
  environment?: Record<string, string>;
  /** Paths that must be written, either under `$OUT` or under `directory`. */
  outputs?: string[];
  /** Where the commands list the other files that they read: from `directory`, or after `scriptOut`. */
  depfile?: string;
  /** Where `$OUT` lies in the copy of the project. By default it lies outside. */
  out?: string;
  network?: boolean;
  /** In seconds. */
  timeout?: number;
  /** Its `directories` are under `scriptKept`. */
  workspace?: KeptWorkspace;
  access?: Access;
  toolchain?: ToolchainLocation;
  /** More for the key, by name, that tells of this machine: a `toolchainDigest`, say. A remote step goes without. */
  machine?: Record<string, string>;
};

/** What building a target gives. Every path is from `out/MODE`. */
export type TargetResult = {
  /** Delivered to `out/MODE`. They must lie at or under the kind's `results`. */
  files: Tree;
  /** Where the pattern of a part, as in `:name/*.c`, starts. By default, the target's directory. */
  root?: string;
  /** The one of `files` that `formwork run` starts. */
  program?: string;
  /** Words that go before the program, such as an emulator's. */
  launcher?: string[];
  /** The files of other targets that this one needs when it runs, such as shared libraries. */
  runtime?: Tree;
  /** For a test, what `formwork test` runs. It passes if every command exits with 0. */
  test?: Script;
  /** In place of `test`, for a test of several packages: each is run, cached and reported alone, as `LABEL/NAME`. */
  tests?: { name: string; script: Script }[];
};
