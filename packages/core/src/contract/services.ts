import type { ActionResult } from '../model/action.js';
import type { Definition, FormDefinition, JsonPath, Locator, ValuesDocument } from './definition.js';
import type { Diagnostic, Place } from '../model/diagnostic.js';
import type { Json, JsonObject } from '../model/digest.js';
import type { LuaRuntime } from '../model/lua-runtime.js';
import type { Command } from './command.js';
import type { Task, TaskKind } from './task.js';
import type { Signer } from '../store/tier.js';
import type { BlobRef, Tree, Value } from '../model/tree.js';
import { token } from './token.js';

/** Lists what a plugin on the resolve hook defines, for `list`, `check`, completion and suggestions. */
export type Catalog = (task: Task) => Promise<Iterable<Definition>>;

/** A lowercase part of `${SLOTNAME.*}` and `${SLOT.*}`. It stands for one or more namespace terms. */
export interface SlotVariable {
  name: string;
  value(task: Task): string | Promise<string>;
}

export interface JsonFile {
  value: unknown;
  text: string;
  locate: Locator;
}

export interface ValuesFiles {
  /** The files in the include directories whose base name matches. */
  find(task: Task, name: RegExp): Promise<{ file: string; system: boolean }[]>;
  /** Every values file in the include directories. */
  documents(task: Task): Promise<readonly ValuesDocument[]>;
  /** Parses JSON with comments, in any encoding that people save it in. */
  parseJson(file: string, bytes: Uint8Array): Promise<JsonFile>;
  /** Parses and validates a values file. */
  parse(file: string, bytes: Uint8Array): Promise<ValuesDocument>;
  /** Validates values that a program made. `function_` is accepted, and `schema_version` may be left out. */
  adopt(source: string, values: unknown, locate?: Locator): Promise<ValuesDocument>;
  /** Sets fields of a JSON file at the end of the build, keeping its layout. `task` is the one that read it. */
  edit(task: Task, file: string, original: Uint8Array, path: JsonPath, value: string | number): void;
}

/** Value shell text, with the way back to where it was written. */
export interface ShellText {
  text: string;
  place?: Place | undefined;
}

/** A word after evaluation. */
export interface Expansion {
  /** An anonymous file or directory is an absolute path here, named after its content. */
  text: string;
  /** What that path holds, when the word is one subshell that made a file or directory. */
  value?: Value;
}

export interface Delivery {
  /** Absolute, or relative to the project directory. */
  file?: string;
  directory?: string;
  executable?: boolean;
  /** Remove nothing that an earlier delivery wrote. */
  addOnly?: boolean;
  /**
   * Whose files these are, such as `acme-docs manual`, with no version in it. A delivery removes only what the
   * same owner created in the same directory. Deliveries to a directory that name none have the owner `''`.
   * A `file` without an owner counts as named by the user: it is simply replaced, and is not recorded.
   */
  owner?: string;
}

/** What `withdraw` did. Paths are sorted, and relative to its directory. */
export interface Withdrawal {
  removed: string[];
  /** The files and links that are left, but for those of the owners that stay. */
  kept: { path: string; reason: 'edited' | 'not-created' }[];
}

/** A value shell command's target, as far as it can be known without building. */
export interface Reference {
  kind: 'form' | 'bundle' | 'rule';
  id: string;
  slot?: string | undefined;
  path?: string | undefined;
  place?: Place | undefined;
  /** From `analyze`: this many of the form's references, from the first, are built before this one is looked up. */
  after?: number;
}

export interface ValueShell {
  object(
    task: Task,
    request: { id: string; slot: string; document?: JsonObject; place?: Place | undefined },
  ): Promise<Value>;
  asset(task: Task, request: { id: string; path: string; place?: Place | undefined }): Promise<Value>;
  bundle(task: Task, request: { id: string; place?: Place | undefined }): Promise<Value>;
  /**
   * Runs a command as if the user typed it, so `-f` and `-d` write to the project. Without them it only
   * returns the value, after `-m`. Each string of an array is one word, as on a command line.
   */
  run(
    task: Task,
    command: ShellText | readonly string[],
  ): Promise<{
    target: Reference;
    document: JsonObject;
    value: Value | undefined;
    /** Before `-m` and `-n`. */
    whole: Value | undefined;
  }>;
  /** What an object's public precommands add to an installation. */
  publics(task: Task, request: { id: string; slot: string; document: JsonObject }): Promise<Tree>;
  /** The paths among `publics` that come from verbatim values. */
  verbatimPublics?(
    task: Task,
    request: { id: string; slot: string; document: JsonObject },
  ): Promise<readonly string[]>;
  /** Evaluates one word outside any form. `slot` is the request slot, if there is one. */
  expand(task: Task, word: ShellText, slot?: string): Promise<Expansion>;
  /** The value as a directory: a zip's content, or else one file named OBJECT. */
  asTree(task: Task, value: Value): Promise<Tree>;
  /** The value's bytes: a tree is zipped. */
  asBlob(task: Task, value: Value): Promise<BlobRef>;
  /** Writes a value for the user, as `-f` and `-d` do. */
  deliver(task: Task, value: Value, to: Delivery): Promise<void>;
  /**
   * Removes the unedited files that Formwork created under a directory, and then the empty directories that it
   * made, this one included. `stays` picks owners to leave alone. It observes nothing.
   */
  withdraw?(task: Task, directory: string, stays?: (owner: string) => boolean): Promise<Withdrawal>;
  /** The build metadata of an object, by the specification's rules. */
  buildNumber(task: Task, id: string, slot: string, value: Value): Promise<string>;
  /** What a form refers to and what is wrong with it, found without building anything. */
  analyze(
    task: Task,
    definition: FormDefinition,
    slot: string,
  ): Promise<{ references: Reference[]; problems: Diagnostic[] }>;
  /** The request document that `name=value` words stand for. */
  document(words: readonly string[]): Promise<JsonObject>;
}

/** One evaluation of a form for one slot, as extensions see it. */
export interface FormRun {
  task: Task;
  definition: FormDefinition;
  slot: string;
  document: JsonObject;
  /** Has the action's file or directory at this path collected, beside the slots. */
  collect(path: string, kind: 'file' | 'directory'): void;
  /**
   * Gives the function a file at this path that is built only if it is opened. `analyze` calls `content`
   * too, so it should build only through `evaluate`, which then just notes the reference.
   */
  pipe(path: string, content: (task: Task) => Promise<Value>, place?: Place): void;
  /** Evaluates a command that has no `-f` or `-d` with this form's variables. */
  evaluate(task: Task, command: ShellText): Promise<Value>;
  /** Runs one more command. In `finish`, what it writes to the request slot joins the object. */
  precommand(command: ShellText): Promise<void>;
}

/** Adds variables and precommands to forms. */
export interface FormExtension {
  /** The value of `${name}`, or undefined if the name is not this extension's. Must start no work. */
  variable?(name: string, run: FormRun, place?: Place): string | undefined;
  /** Precommands by their first word. They are also called by `analyze`, so they build nothing themselves. */
  precommands?: Readonly<Record<string, (command: ShellText, run: FormRun) => void | Promise<void>>>;
  /** Asked about a value shell command that the user typed and that is malformed. Returns the words that it means. */
  respell?(task: Task, words: readonly string[]): Promise<readonly string[] | undefined>;
  /** Called after the function and before the output check, for a run on which `collect` was called. */
  finish?(run: FormRun, outputs: ActionResult['outputs']): Promise<void>;
}

/** A line of a Lua file. `file` is absolute. */
export type LuaLine = { file: string; line: number };

/**
 * A function for a Lua file to call. `calls` are the lines that led to it, the innermost first. A `BuildError`
 * that it throws is shown at the first of them, unless it has a location.
 */
export type LuaFunction = (args: Json[], calls: LuaLine[]) => Json | undefined;

export interface LuaFiles {
  /**
   * Runs a Lua file for the calls that it makes. A name with a dot, such as `c.program`, is a field of a global
   * table. `require` finds `a.b` as `a/b.lua` in each of `search`, as well as what it finds in a rule's script.
   */
  run(
    task: Task,
    request: {
      file: string;
      globals: Readonly<Record<string, Json | LuaFunction>>;
      search: readonly string[];
    },
  ): Promise<void>;
}

export const tokens = {
  /** Many of each of these may be provided. */
  command: token<Command>('formwork.command'),
  taskKind: token<TaskKind>('formwork.taskKind'),
  catalog: token<Catalog>('formwork.catalog'),
  slotVariable: token<SlotVariable>('formwork.slotVariable'),
  formExtension: token<FormExtension>('formwork.formExtension'),
  luaRuntime: token<LuaRuntime>('formwork.luaRuntime'),
  /** Of these, the last one provided is used. */
  valuesFiles: token<ValuesFiles>('formwork.valuesFiles'),
  valueShell: token<ValueShell>('formwork.valueShell'),
  luaFiles: token<LuaFiles>('formwork.luaFiles'),
  signer: token<Signer>('formwork.signer'),
} as const;
