// Recursive: a task looks definitions up, and a rule or a prebuilt object is given a task to work in.
import type { Location, Place } from '../model/diagnostic.js';
import type { Json, JsonObject } from '../model/digest.js';
import type { Task } from './task.js';
import type { Tree, Value } from '../model/tree.js';

export type OptionType =
  'long-opt' | 'short-opt' | 'dos-opt' | 'long-flag' | 'short-flag' | 'dos-flag' | 'arg';

export interface FormOptions {
  fields?: Record<string, { type: OptionType; description?: string; group?: number }>;
  groups?: string[][];
  responsefile?: {
    subpath: string;
    quoting: { default: 'windows' | 'posix'; windows_slots?: string[]; posix_slots?: string[] };
    threshold?: number;
  };
  document?: { type: OptionType; optname?: string };
}

/** A form, with the specification's field names. */
export interface Form {
  id: string;
  precommands?: { private?: string[]; public?: string[]; sequential?: boolean | number };
  function?: {
    args: string[] | string[][];
    envmods?: string[];
    execution?: { name: string; value: string }[];
  };
  options?: FormOptions;
  outputs?: { assets?: { slots: string[]; paths: string[] }[] };
  /** What goes beyond the specification. */
  'x-formwork'?: {
    /** The object keeps executable bits, links and empty directories, and a backslash in a path is part of a name. */
    verbatim?: boolean;
    /** A word for the path at which the function lists, in Make's syntax, the other files that it read. */
    depfile?: string;
  };
}

export interface Checksum {
  sha256?: string;
  blake2b256?: string;
  sha1?: string;
}

export interface Asset {
  origin?: string;
  path: string;
  size?: number | string;
  checksum?: Checksum;
  /** A `source` is a file of the project or a cell that is taken as it is, with no size or checksum. */
  'x-formwork'?: { source?: boolean };
}

export interface Bundle {
  id: string;
  listing?: { origins?: { name: string; mirrors: string[] }[] };
  assets?: Asset[];
  'x-formwork'?: {
    /** Its sources keep their executable bits and links. */
    verbatim?: boolean;
    /** Sources that are no files, and so no assets: empty directories, and links to a directory or to nothing. */
    others?: { origin?: string; path: string }[];
    /** Patterns for what does not come along from a directory that a link leads to. */
    excludes?: string[];
  };
}

export type JsonPath = readonly (string | number)[];

/** The location of a field, or of the characters from `start` to `end` of a string field. */
export type Locator = (path: JsonPath, start?: number, end?: number) => Location | undefined;

interface Defined {
  /** `MODULE@VERSION`, without `bn-*` metadata. */
  id: string;
  /** Paths start at this definition. */
  locate: Locator;
}

export interface FormDefinition extends Defined {
  kind: 'form';
  form: Form;
  /** Other names for value shell commands within this form. */
  verbs?: Readonly<Record<string, string>>;
  /** The name that `-d` gives a value that is no zip; `OBJECT` by default. */
  plainName?: string;
}

export interface BundleDefinition extends Defined {
  kind: 'bundle';
  bundle: Bundle;
  /** The values file that `fix` edits. */
  file?: string;
  /** Records the true size and checksums of `bundle.assets[index]`; absent where the source cannot be edited. */
  fix?(index: number, size: number, checksum: Checksum): void;
}

/** An object that is had without running a form, as from a distribution. It answers a query for a form. */
export interface PrebuiltDefinition extends Defined {
  kind: 'prebuilt';
  slots: readonly string[];
  buildNumber?: string;
  /** `document` is the request's, and is empty if it has none. */
  get(task: Task, slot: string, document: JsonObject): Promise<Value>;
  /** What the object's public precommands would add to an installation. */
  publics?(task: Task, slot: string, document: JsonObject): Promise<Tree>;
  /** The paths among `publics` that come from verbatim values, and are spared the rules for names and links. */
  verbatimPublics?(task: Task, slot: string, document: JsonObject): Promise<readonly string[]>;
}

export interface RuleRequest {
  document: JsonObject;
  slot?: string | undefined;
  place?: Place | undefined;
}

export interface RuleDefinition extends Defined {
  kind: 'rule';
  /** A UI rule, which only the user may run. */
  interactive: boolean;
  /** Undefined when the rule finishes without a value. */
  post(task: Task, request: RuleRequest): Promise<Value | undefined>;
}

export type Definition = FormDefinition | BundleDefinition | PrebuiltDefinition | RuleDefinition;

export interface Answers {
  form: FormDefinition | PrebuiltDefinition;
  bundle: BundleDefinition;
  rule: RuleDefinition;
}

export interface Query<K extends keyof Answers = keyof Answers> {
  kind: K;
  id: string;
  /** Answer only from what is written down: run no rule and fetch nothing to find out. */
  passive?: boolean;
  /** A task is about to define the id as this, and asks what it means so far. A plugin may refuse. */
  defining?: FormDefinition | BundleDefinition;
}

/** One values file, or the values that a rule submitted. */
export interface ValuesDocument {
  file: string;
  /** Found in a system include directory. */
  system: boolean;
  text: string;
  forms: readonly FormDefinition[];
  bundles: readonly BundleDefinition[];
  /** A document that has any is left to the plugin that can verify it. */
  distributions: readonly Json[];
  locate: Locator;
}
