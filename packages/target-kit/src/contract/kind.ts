// What a plugin provides to add a kind of target, and what the kind is given.
import type { Json, JsonObject, Place, Task, Tree } from '@formwork/core';
import type { Configuration, Project, Script, Target, TargetResult, Tools } from './target.js';

/**
 * | Type | The kind is given | The user writes |
 * | --- | --- | --- |
 * | `text`, `number`, `flag` | A string, number or boolean | The same |
 * | `json` | Any JSON | Anything but a function |
 * | `texts` | A list of strings | Strings |
 * | `settings` | A list of `NAME=VALUE` or `NAME` | Those, or a table of values by name |
 * | `files` | A list, for `context.files` | Patterns, labels and parts of results |
 * | `excludes` | A list, which `context.files` applies | Patterns |
 * | `directories` | A list, for `context.directories` | Paths, labels and parts of results |
 * | `targets` | A list, for `context.targets` | Labels |
 * | `tools` | A list, for `context.tools` | As `files`. The targets are built for this machine. |
 */
export type FieldType =
  | 'text'
  | 'number'
  | 'flag'
  | 'json'
  | 'texts'
  | 'settings'
  | 'files'
  | 'excludes'
  | 'directories'
  | 'targets'
  | 'tools';

export interface Field {
  type: FieldType;
  /** One sentence, for hints and editors. */
  description: string;
  required?: boolean;
  default?: Json;
  /** All that a text, or an item of a list, may be. */
  values?: readonly string[];
}

/** Where in a declaration a mistake is. */
export interface Spot {
  field?: string;
  /** One of the field's strings. */
  value?: string | undefined;
}

export interface TargetKind<Fields = JsonObject> {
  /** The Lua function: `command`, or `c.program` for a field of the table `c`. */
  name: string;
  summary: string;
  /** Beside `name` and `install`, which all kinds have. */
  fields: Readonly<Record<string, Field>>;
  /** A `test` gives `result.test`. A `group` stands for the targets that it names, wherever it is named. */
  role?: 'test' | 'group';
  /** Finds the mistakes that `fields` cannot describe, and throws `targetError`. It reads nothing. */
  check?(target: Target<Fields>): void;
  /** The files and directories that it makes in `out/MODE/DIR`. By default, one with its name. */
  results?(target: Target<Fields>, configuration: Configuration): string[];
  build(context: TargetContext<Fields>): Promise<TargetResult>;
  /**
   * What `formwork install` puts under the prefix, which is also the target as a dk object. It must work with
   * nothing else beside it. By default the result's files, with those at its top sorted into `bin`, `lib` and so on.
   */
  install?(context: TargetContext<Fields>): Promise<Tree>;
  /**
   * What others can ask of such a target without building it, such as a library's include directories. Each
   * is a task of its own. Start a name with the plugin's: `c.usage`.
   */
  aspects?: Readonly<Record<string, (context: TargetContext<Fields>) => Promise<Json>>>;
}

/** Another target. Nothing is built until it is asked for. */
export interface Dependency extends Pick<Target, 'kind' | 'name' | 'directory' | 'label'> {
  result(): Promise<TargetResult>;
  installed(): Promise<Tree>;
  /** Undefined if its kind has no such aspect. */
  aspect<T = Json>(name: string): Promise<T | undefined>;
}

/** A file or directory that a field names. */
export interface Match {
  /** From the project's directory, or from `out/MODE` if it is `from` a target. Empty text is the top. */
  path: string;
  from?: Dependency;
  /** The string in the field that it came of. */
  written: string;
  /** Set for an empty directory, and for a link that leads to a directory or to nothing. */
  notFile?: true;
}

/** All that a kind works with. It reads the world only through this and through `task`. */
export interface TargetContext<Fields = JsonObject> extends Target<Fields> {
  readonly task: Task;
  readonly configuration: Configuration;
  readonly project: Project;

  /** A path in the target's directory, from the top. */
  path(name: string): string;
  place(spot?: Spot): Place;

  /** What a `files` field matches, in the order written. It builds the targets named, and reads no source. */
  files(field: string): Promise<Match[]>;
  /** As `files`, without the targets, so that nothing is built. */
  sources(field: string): Match[];
  /** The content of these matches, each at its path, with all that their links lead to. */
  tree(matches: readonly Match[]): Promise<Tree>;
  /** What a `directories` field names. It builds the targets named. */
  directories(field: string): Promise<Match[]>;
  /** The targets that a field names, whole or in part, with groups opened. */
  targets(field: string): Promise<Dependency[]>;
  /** A target by its `label`, such as one that a dependency depends on. */
  dependency(label: string): Promise<Dependency>;
  tools(field: string): Promise<Tools>;
  /**
   * All that a `files` or `tools` field names, for a kind that has no need of each file. A large directory is a parcel,
   * which costs an edit elsewhere next to nothing. Only `tools` have a `path`.
   */
  parcelled(field: string): Promise<Tools>;

  /** Runs a script, or takes it from the cache, and returns what is in `$OUT`. The step is shown as `VERB NAME`. */
  run(verb: string, script: Script): Promise<Tree>;
  /** The result that has `tree` in a directory with the target's name. */
  directoryResult(tree: Tree): TargetResult;
}
