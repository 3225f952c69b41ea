// Evaluates words and commands. What the variables mean depends on the scope.
// Recursive: a command asks for an object, whose form has commands of its own.
import { isUtf8 } from 'node:buffer';
import {
  BuildError,
  exactSubpath,
  type Expansion,
  filesOf,
  type JsonObject,
  normalizeSubpath,
  parseId,
  parseSlot,
  type Place,
  type Reference,
  requireSubpath,
  settleAll,
  type Task,
  treeFile,
  type Value,
} from '@formwork/core';
import { literalText, type Part, type Subshell, type Word } from '@formwork/vsl';
import { getAsset, getBundle } from '../assets/bundle.js';
import { getObject, installedObject, postObject } from './object.js';
import type { Piece } from './piece.js';
import { requestDocument } from '../syntax/request-document.js';
import { fileValue } from '../values/narrowing.js';
import { selectForDirectory, selectForFile, type Selection, selectValue } from '../values/selection.js';
import { type Dialect, placeOf, readCommand, type ShellCommand } from '../syntax/shell-command.js';
import { view } from '../values/view.js';

export const maxCapture = 1024;

/** A command with its words evaluated. */
export interface Request {
  target: Reference & { buildNumber?: string | undefined };
  document: JsonObject;
  selection: Selection;
}

export abstract class Scope {
  abstract readonly task: Task;
  dialect: Dialect = {};
  plainName = 'OBJECT';
  /** Paths name real files, so a backslash in one separates nothing. */
  exactPaths = false;

  protected abstract variable(name: string, place: Place): string | Promise<string>;

  pieces(word: Word, source: Place | undefined): Promise<Piece[]> {
    return settleAll(word.parts.map(async (part) => this.piece(part, source)));
  }

  /** The word as text, in which an anonymous file is a view. */
  text(word: Word, source: Place | undefined): string | Promise<string> {
    return literalText(word) ?? this.expand(word, source).then(({ text }) => text);
  }

  async expand(word: Word, source: Place | undefined): Promise<Expansion> {
    const pieces = await this.pieces(word, source);
    let text = '';
    for (const piece of pieces) {
      text +=
        typeof piece === 'string'
          ? piece
          : (await view(this.task, piece.tree)) + (piece.name ? `/${piece.name}` : '');
    }
    const [only] = pieces;
    if (pieces.length !== 1 || typeof only !== 'object') return { text };
    const [file] = only.tree;
    const { tree, name, verbatim } = only;
    if (name !== undefined && file?.type === 'file') return { text, value: fileValue(file, verbatim) };
    return { text, value: { kind: 'tree', tree, ...(verbatim && { verbatim }) } };
  }

  /** Evaluates all but -f and -d. */
  async request(command: ShellCommand): Promise<Request> {
    const { verb, source } = command;
    const at = (word: Word | undefined) => placeOf(source, word ?? command.range);
    const all = (words: readonly Word[]) => settleAll(words.map((word) => this.text(word, source)));
    const id = parseId(await this.text(command.id, source), at(command.id));
    const slot = command.slot && parseSlot(await this.text(command.slot, source), at(command.slot));
    const subpath = (text: string, what: string, word: Word) =>
      requireSubpath(text, what, at(word), this.exactPaths);
    const path =
      command.path && subpath(await this.text(command.path, source), 'the asset path', command.path);
    const written = command.member && (await this.text(command.member, source));
    const member = command.member && subpath(written!, 'the member', command.member);
    const strip = command.strip ? await this.text(command.strip, source) : '0';
    if (!/^\d+$/.test(strip)) {
      throw new BuildError({
        message: `-n takes a number, not \`${strip}\``,
        location: at(command.strip)(),
        hint: '-n 1 strips one leading directory.',
      });
    }
    const kind = verb === 'post-object' ? 'rule' : verb.endsWith('-object') ? 'form' : 'bundle';
    return {
      target: { kind, id: id.text, buildNumber: id.buildNumber, slot, path, place: at(command.id) },
      document:
        command.document.length > 0
          ? requestDocument(await all(command.document), (index) => at(command.document[index]))
          : {},
      selection: {
        what: path === undefined ? id.text : `the asset ${path}`,
        plainName: kind === 'bundle' ? undefined : this.plainName,
        strip: Number(strip),
        member: member === '.' ? undefined : member,
        exactMember: written && exactSubpath(written),
        executables: command.executables.length > 0 ? await all(command.executables) : [],
        excludes: command.excludes.length > 0 ? await all(command.excludes) : [],
        place: at(undefined),
        memberPlace: at(command.member),
      },
    };
  }

  /** The whole value that a command names. Only a rule can have none. */
  async obtain(
    command: ShellCommand,
    { target, document }: Request,
    task = this.task,
  ): Promise<Value | undefined> {
    const { verb, source } = command;
    const { id, path, place, buildNumber } = target;
    if (verb === 'get-asset')
      return getAsset(task, { id, path: path!, place, pathPlace: placeOf(source, command.path!) });
    if (verb === 'get-bundle') return getBundle(task, { id, place });
    const request = {
      id,
      buildNumber,
      document,
      place,
      slot: target.slot!,
      slotPlace: placeOf(source, command.slot ?? command.id),
    };
    if (verb === 'get-object') return getObject(task, request);
    if (verb === 'post-object') return postObject(task, request);
    if (verb === 'install-object') return (await installedObject(task, request, false)).value;
    throw new BuildError({
      message: 'enter-object works only on the command line',
      location: placeOf(source, command.range)(),
      hint: 'Use get-object here.',
    });
  }

  async value(command: ShellCommand, request: Request, task = this.task): Promise<Value> {
    const value = await this.obtain(command, request, task);
    if (value) return value;
    throw new BuildError({
      message: `the rule ${request.target.id} finished without a value`,
      location: request.selection.place(),
      hint: 'Have its declareoutput command name a form or an asset.',
    });
  }

  private piece(part: Part, source: Place | undefined): Piece | Promise<Piece> {
    if (part.type === 'literal') return part.text;
    return part.type === 'variable'
      ? this.variable(part.name, placeOf(source, part))
      : this.subshell(part, source);
  }

  protected async subshell({ words }: Subshell, source: Place | undefined): Promise<Piece> {
    const command = readCommand(words, source, this.dialect);
    const destination = await this.anonymousDestination(command);
    const request = await this.request(command);
    const { selection } = request;
    const value = await this.value(command, request);
    const common = { absolute: command.absolute, what: selection.what };
    if (!destination) return this.capture(await selectValue(this.task, value, selection), selection);
    const { name, executable } = destination;
    if (name === undefined) {
      const { tree, verbatim } = await selectForDirectory(this.task, value, selection, '');
      return { ...common, tree, verbatim };
    }
    const { tree, verbatim } = await selectForFile(this.task, value, selection, name);
    const files = filesOf(tree).map((file) => treeFile(name, file, executable || file.executable));
    return { ...common, name, tree: files, verbatim };
  }

  protected async anonymousDestination({
    file,
    directory,
    source,
  }: ShellCommand): Promise<{ name?: string; executable?: boolean } | undefined> {
    const refuse = (word: Word, message: string): never => {
      const hint =
        'A subshell takes -f :file, -f :exe, -f NAME, -f :exe:NAME or -d :, and gives the path that it chose.';
      throw new BuildError({ message, location: placeOf(source, word)(), hint });
    };
    if (directory)
      return (await this.text(directory, source)) === ':'
        ? {}
        : refuse(directory, 'a subshell cannot name its directory');
    if (!file) return undefined;
    const text = await this.text(file, source);
    const [, kind, given] = /^:(?:(file|exe)(?::([^]+))?)?$/.exec(text) ?? [text, 'named', text];
    const name = normalizeSubpath(given ?? (kind === 'exe' ? 'a.exe' : 'a.dat'));
    if (name === undefined || name === '.' || name.startsWith(':'))
      refuse(file, `\`${text}\` cannot name an anonymous file`);
    return { name: name!, executable: kind === 'exe' };
  }

  private async capture(value: Value, { what, place }: Selection): Promise<string> {
    const refuse = (problem: string): never => {
      const hint =
        value.kind === 'tree'
          ? 'Pick one file with -m MEMBER, or add -d : for its path.'
          : 'Add -f :file to get its path instead.';
      throw new BuildError({
        message: `${what} cannot be captured as text: ${problem}`,
        location: place(),
        hint,
      });
    };
    if (value.kind === 'tree') return refuse('it is a zip archive');
    if (value.blob.size > maxCapture)
      refuse(`it has ${value.blob.size} bytes, and the limit is ${maxCapture}`);
    const bytes = await this.task.build.store.bytes(value.blob);
    if (bytes.includes(0)) refuse('it has a NUL byte');
    if (!isUtf8(bytes)) refuse('it is not UTF-8');
    return bytes.toString();
  }
}
