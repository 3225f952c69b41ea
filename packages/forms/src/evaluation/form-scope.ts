// Recursive: a form evaluates its commands in this scope, and they evaluate other forms.
import {
  ACTION_ROOT,
  BuildError,
  type FormDefinition,
  type FormExtension,
  type FormRun,
  type JsonObject,
  type JsonPath,
  type Place,
  type Platform,
  type ShellText,
  type Task,
  tokens,
  treeFile,
  userDirectories,
  type Value,
} from '@formwork/core';
import { parseWords, type Word } from '@formwork/vsl';
import { parameter } from './form-options.js';
import { Claims, Inputs } from './inputs.js';
import type { Piece } from './piece.js';
import { Precommand } from './precommand.js';
import { Scope } from './scope.js';
import { selectValue } from '../values/selection.js';
import { readCommand } from '../syntax/shell-command.js';
import {
  commonVariable,
  isUserDirectory,
  privateDirectories,
  slotDirectory,
  slotName,
  unknownVariable,
} from '../syntax/variables.js';

/** One form being evaluated for one slot: its variables, and what they have called for. */
export class FormScope extends Scope implements FormRun {
  readonly extensions: readonly FormExtension[];
  platform: Platform;
  inputs = new Inputs();
  claims = new Claims();
  /** The slots whose directories the function is told of. */
  readonly slots = new Set<string>();
  /** Set while the function's own words are evaluated. */
  inFunction = false;
  /** In install mode, the user's directories that the function is told of. */
  readonly userDirectories = new Set<string>();
  /** One of the function's words has `${CACHE}` or a sibling. */
  namesPrivateDirectory = false;
  /** A precommand has put a verbatim value in the request slot. */
  slotHoldsVerbatim = false;
  readonly collected = new Map<string, 'file' | 'directory'>();
  readonly pipes = new Map<string, { content: (task: Task) => Promise<Value>; place: Place | undefined }>();

  constructor(
    readonly task: Task,
    readonly definition: FormDefinition,
    readonly slot: string,
    readonly document: JsonObject,
    readonly install: boolean,
  ) {
    super();
    const { build } = task;
    this.platform = build.settings.platform;
    this.extensions = build.local(tokens.formExtension, () => build.host.all(tokens.formExtension));
    const others = build.local(FormScope, () =>
      this.extensions.flatMap(({ precommands = {} }) => Object.keys(precommands)),
    );
    this.dialect = { aliases: definition.verbs, others };
    this.plainName = definition.plainName ?? this.plainName;
    this.exactPaths = definition.form['x-formwork']?.verbatim ?? false;
  }

  /** The place of a field of the form. */
  at(...path: JsonPath): Place {
    return (start, end) => this.definition.locate(path, start, end);
  }

  protected variable(name: string, place: Place): string | Promise<string> {
    const dot = name.indexOf('.');
    const [prefix, rest] = dot > 0 ? [name.slice(0, dot), name.slice(dot + 1)] : ['', name];
    if (prefix === 'SLOT' || prefix === 'SLOTABS') {
      const { inFunction } = this;
      return slotName(rest, this, place).then((slot) => {
        if (inFunction) this.slots.add(slot);
        return (prefix === 'SLOT' ? '' : `${ACTION_ROOT}/`) + slotDirectory(slot);
      });
    }
    if (prefix === 'PARAM' || prefix === 'PARAMFILE') return this.parameter(prefix, rest, place);
    if (name === 'SRC') return '.';
    if (isUserDirectory(name)) {
      const path = (
        this.install ? userDirectories(this.task.build.settings.environment) : privateDirectories
      )[name];
      if (!this.install) this.inputs.directories.add(path);
      else if (this.inFunction) this.userDirectories.add(path);
      return path;
    }
    let value = commonVariable(name, this, place);
    for (const extension of this.extensions) value ??= extension.variable?.(name, this, place);
    return value ?? unknownVariable(name, place);
  }

  /**
   * A word of the function. There its private directories are absolute, so that they hold after a `cd`. In a value
   * shell command they stay relative, since its text may reach another form, which has another root.
   */
  async functionPieces(word: Word, source: Place): Promise<Piece[]> {
    const pieces = await this.pieces(word, source);
    return word.parts.map((part, index) => {
      if (part.type !== 'variable' || !isUserDirectory(part.name) || this.install) return pieces[index]!;
      this.namesPrivateDirectory = true;
      return `${ACTION_ROOT}/${privateDirectories[part.name]}`;
    });
  }

  protected async parameter(prefix: string, name: string, place: Place): Promise<string> {
    const value = parameter(this.document, name, place);
    if (prefix === 'PARAMFILE')
      return this.addFile(`.param/${encodeURIComponent(name)}.json`, JSON.stringify(value));
    // A number was written as text and prints as that same text.
    if (typeof value === 'number' || (typeof value === 'string' && !value.includes('\0')))
      return String(value);
    throw new BuildError({
      message: `the field \`${name}\` is not text`,
      location: place(),
      hint: `\${PARAMFILE.${name}} gives it as a JSON file.`,
    });
  }

  async addFile(path: string, text: string): Promise<string> {
    const blob = await this.task.build.store.putBytes(text);
    this.inputs.add(treeFile(path, blob), { what: 'the request', place: this.at('options') }, true);
    return path;
  }

  collect(path: string, kind: 'file' | 'directory'): void {
    this.collected.set(path, kind);
  }

  pipe(path: string, content: (task: Task) => Promise<Value>, place?: Place): void {
    this.claims.file(path, { what: 'a pipe', place });
    this.pipes.set(path, { content, place });
  }

  async evaluate(task: Task, { text, place }: ShellText): Promise<Value> {
    const command = readCommand(parseWords(text, place), place, this.dialect);
    const request = await this.request(command);
    return selectValue(task, await this.value(command, request, task), request.selection);
  }

  async precommand(text: ShellText): Promise<void> {
    const precommand = await Precommand.plan(this, text, false);
    (await precommand?.build())?.();
  }
}
