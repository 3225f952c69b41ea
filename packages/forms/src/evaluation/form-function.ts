// Recursive: a function's words hold subshells, which evaluate other forms.
// Turns a form's `function` into an action.
import {
  type Action,
  ACTION_ROOT,
  baseDirectories,
  BuildError,
  functionEnvironment,
  canonicalJson,
  type JsonObject,
  parentPath,
  type Place,
  requireSubpath,
  settleAll,
} from '@formwork/core';
import { literalText, parseWord, type Word } from '@formwork/vsl';
import { type Envmod, parseEnvmod } from '../syntax/envmod.js';
import { optionWords, responseFile } from './form-options.js';
import type { FormScope } from './form-scope.js';
import type { Piece } from './piece.js';
import { constrainedPlatform, slotDirectory } from '../syntax/variables.js';
import { replaceViews, viewsDirectory } from '../values/view.js';

interface Written {
  value: Word;
  source: Place;
}

const written = (text: string, source: Place): Written => ({ value: parseWord(text, source), source });

export class FormFunction {
  private readonly commands: Written[][];
  private readonly envmods: Envmod[];
  private readonly groups: Written[][];
  private readonly depfile: Written | undefined;
  private readonly evaluated = new Map<Written, Piece[]>();
  constraints: Record<string, string> = {};

  constructor(private readonly scope: FormScope) {
    const { function: run, options } = scope.definition.form;
    const { args = [], envmods = [] } = run ?? {};
    this.commands = (
      Array.isArray(args[0])
        ? (args as string[][]).map((line, i) =>
            line.map((word, j) => written(word, scope.at('function', 'args', i, j))),
          )
        : [(args as string[]).map((word, i) => written(word, scope.at('function', 'args', i)))]
    ).filter((line) => line.length > 0);
    this.envmods = envmods.map((text, i) => parseEnvmod(text, scope.at('function', 'envmods', i)));
    this.groups = (options?.groups ?? []).map((group, i) =>
      group.map((word, j) => written(word, scope.at('options', 'groups', i, j))),
    );
    const depfile = scope.definition.form['x-formwork']?.depfile;
    this.depfile = depfile === undefined ? undefined : written(depfile, scope.at('x-formwork', 'depfile'));
  }

  get isIdentity(): boolean {
    return this.commands.length === 0;
  }

  /** Comes first, since the constraints decide what the execution ABI is. */
  async evaluateConstraints(): Promise<void> {
    const { scope } = this;
    for (const [index, { name, value }] of (scope.definition.form.function?.execution ?? []).entries()) {
      const source = scope.at('function', 'execution', index, 'value');
      // The usual value is a small file, which an editor ends with a line break.
      this.constraints[name] = (await scope.text(parseWord(value, source), source)).trim();
    }
    scope.platform = constrainedPlatform(scope.platform, this.constraints);
  }

  /** Starts on the words. `named` settles once their variables are known, and `done` once their subshells are. */
  evaluateWords(): { named: Promise<unknown>; done: Promise<unknown> } {
    const { scope } = this;
    const all = [...this.commands.flat(), ...this.envmods, ...this.groups.flat()];
    if (this.depfile) all.push(this.depfile);
    const words = all.filter(({ value }) => literalText(value) === undefined);
    const variables = ({ value, source }: Written) =>
      scope.pieces({ ...value, parts: value.parts.filter(({ type }) => type === 'variable') }, source);
    scope.inFunction = true;
    const named = settleAll(words.map(variables));
    scope.inFunction = false;
    const done = named.then(() =>
      settleAll(
        words.map(async (word) =>
          this.evaluated.set(word, await scope.functionPieces(word.value, word.source)),
        ),
      ),
    );
    done.catch(() => {});
    return { named, done };
  }

  private text(word: Written): string {
    const pieces = this.evaluated.get(word);
    if (!pieces) return literalText(word.value)!;
    return pieces
      .map((piece) => (typeof piece === 'string' ? piece : this.scope.inputs.mount(piece)))
      .join('');
  }

  /** A path that a rule was given becomes the action's own copy, so that it works on any executor. */
  private async withoutViews(texts: string[]): Promise<string[]> {
    const { task, inputs } = this.scope;
    const views = task.build.local(viewsDirectory, () => viewsDirectory(task.build));
    for (const [index, text] of texts.entries()) {
      if (!text.includes(views)) continue;
      texts[index] = await replaceViews(task.build, text, (_, tree) =>
        inputs.mount({ tree, absolute: true, what: 'the request' }),
      );
    }
    return texts;
  }

  private async finishLastCommand(command: string[]): Promise<string[]> {
    const { scope } = this;
    const { definition, document } = scope;
    const { options = {} } = definition.form;
    const documentFile =
      options.document && (await scope.addFile('.param/.document.json', canonicalJson(document)));
    const groups = this.groups.map((group) => group.map((word) => this.text(word)));
    const whole = await this.withoutViews([
      ...command,
      ...optionWords(definition, document, groups, documentFile),
    ]);
    const response = responseFile(
      definition,
      scope.slot,
      whole.map((word) => word.replaceAll(ACTION_ROOT, '.')),
    );
    if (response === undefined) return whole;
    const subpath = requireSubpath(
      options.responsefile!.subpath,
      'the response file',
      scope.at('options', 'responsefile', 'subpath'),
    );
    return [whole[0]!, `@${await scope.addFile(subpath, response)}`];
  }

  private depfilePath(word: Written): string {
    const text = this.text(word).replace(ACTION_ROOT, '.');
    const path = requireSubpath(text, 'the depfile', word.source, this.scope.exactPaths);
    if (path !== '.') return path;
    throw new BuildError({
      message: 'the depfile needs the name of a file',
      location: word.source(),
      hint: "Give a path in the function's directory, such as deps.d.",
    });
  }

  /** The action, and what else belongs in its key. The words and precommands must have been evaluated. */
  async action(): Promise<{ action: Action; context: JsonObject }> {
    const { scope } = this;
    const { inputs, document } = scope;
    const { options } = scope.definition.form;
    const commands: string[][] = [];
    for (const command of this.commands)
      commands.push(await this.withoutViews(command.map((word) => this.text(word))));
    if (options && commands.length > 0) commands.push(await this.finishLastCommand(commands.pop()!));
    if (commands.some(([program]) => program === '')) {
      throw new BuildError({
        message: 'the name of the program is empty',
        location: scope.at('function', 'args')(),
        hint: 'The first word of a command names the program.',
      });
    }
    const values = await this.withoutViews(this.envmods.map((mod) => this.text(mod)));
    const environment = functionEnvironment(
      scope.task,
      scope.platform,
      this.envmods.map(({ operation, name }, i) => ({ operation, name, text: values[i]! })),
    );
    const [request] =
      Object.keys(document).length > 0 ? await this.withoutViews([canonicalJson(document)]) : [];

    const slots = [...new Set([scope.slot, ...scope.slots])].sort().map(slotDirectory);
    for (const path of [...slots, ...baseDirectories]) if (!inputs.has(path)) inputs.directories.add(path);
    const depfile = this.depfile && this.depfilePath(this.depfile);
    const collected = new Map(scope.collected);
    if (depfile) collected.set(depfile, 'file');
    for (const [path, kind] of collected) {
      const directory = kind === 'directory' ? path : parentPath(path);
      if (directory) inputs.directories.add(directory);
    }
    return {
      action: {
        commands,
        environment,
        inputs: inputs.tree(),
        directories: [...inputs.directories].sort(),
        outputs: [...slots, ...[...collected.keys()].sort()],
        platform: this.constraints,
        pipes: [...scope.pipes.keys()].sort(),
        ...(scope.definition.form['x-formwork']?.verbatim && { verbatim: true }),
        ...(scope.namesPrivateDirectory && { plainRoot: true }),
        ...(depfile && { depfile }),
      },
      context: {
        ...(options && { options: canonicalJson(options) }),
        ...(request !== undefined && { 'request document': request }),
      },
    };
  }
}
