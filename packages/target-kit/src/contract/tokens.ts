import { type Diagnostic, type Task, token } from '@formwork/core';
import type { Dependency, TargetKind } from './kind.js';
import type { Configuration } from './target.js';

/** A file at the top of `out/MODE` that tells of the whole project, such as `compile_commands.json`. */
export interface ProjectFile {
  name: string;
  /** Asked for in every build, beside the targets. Undefined if there is to be no such file. */
  content(
    task: Task,
    targets: readonly Dependency[],
    configuration: Configuration,
  ): Promise<string | undefined>;
}

export interface ListedTarget {
  /** As a user would type it: `shapes`, or `geometry:geometry`. */
  label: string;
  kind: string;
  test: boolean;
  /** Its id as a dk object, if the project has a `library`. */
  id?: string;
}

export interface ListedOption {
  name: string;
  value: string | number | boolean;
  description?: string;
}

/** The project's targets, for commands that are not about targets alone. Undefined means no formwork.lua. */
export interface TargetIndex {
  list(task: Task): Promise<{ targets: ListedTarget[]; options: ListedOption[] } | undefined>;
  /** All the mistakes that can be found without building. */
  check(task: Task): Promise<{ targets: number; problems: Diagnostic[] } | undefined>;
}

/** What `formwork init` finds in a directory. */
export interface Findings {
  /** The project's name, fit for a target's. */
  name: string;
  /** Sorted paths, without those that patterns skip. */
  files: readonly string[];
  read(path: string): string;
}

/** Returns lines for a new formwork.lua; none, if it finds nothing that it knows. */
export type Starter = (findings: Findings) => string[] | Promise<string[]>;

export const targetTokens = {
  /** Many of each of these may be provided. A later kind replaces an earlier one of its name. */
  kind: token<TargetKind<never>>('formwork.targetKind'),
  projectFile: token<ProjectFile>('formwork.projectFile'),
  starter: token<Starter>('formwork.targetStarter'),
  /** The targets plugin provides this. */
  index: token<TargetIndex>('formwork.targetIndex'),
} as const;
