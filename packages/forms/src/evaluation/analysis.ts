import {
  declaredSlots,
  type Diagnostic,
  type FormDefinition,
  isBuildError,
  type Place,
  type Reference,
  type ShellText,
  type Task,
  type Value,
} from '@formwork/core';
import { literalText, parseWords, type Subshell, type Word } from '@formwork/vsl';
import { FormFunction } from './form-function.js';
import { FormScope } from './form-scope.js';
import { DeclaredOutputs } from './outputs.js';
import { Precommand, precommandsOf } from './precommand.js';
import type { Piece } from './piece.js';
import { readCommand, type ShellCommand } from '../syntax/shell-command.js';

const needsBuilding = (word: Word | undefined) =>
  word?.parts.some(
    (part) => part.type === 'subshell' || (part.type === 'variable' && part.name.startsWith('PARAM')),
  ) ?? false;

/** Evaluates a form with stand-ins for what only a build or a request could tell. */
class DryScope extends FormScope {
  readonly references: Reference[] = [];
  /** How many of the references are the constraints', which are evaluated before all else. */
  ofConstraints = 0;
  inPrecommands = false;
  private unknowns = 0;

  protected override async parameter(): Promise<string> {
    return `Unknown${++this.unknowns}`;
  }

  protected override async subshell({ words }: Subshell, source: Place | undefined): Promise<Piece> {
    const command = readCommand(words, source, this.dialect);
    await this.anonymousDestination(command);
    await this.note(command);
    return `Unknown${++this.unknowns}`;
  }

  override async evaluate(_: Task, { text, place }: ShellText): Promise<Value> {
    await this.note(readCommand(parseWords(text, place), place, this.dialect));
    return { kind: 'tree', tree: [] };
  }

  async note(command: ShellCommand): Promise<void> {
    const { id, slot, path, strip, document, source } = command;
    const open = [id, slot, path, strip, ...document].filter(needsBuilding) as Word[];
    for (const word of open) await this.pieces(word, source);
    if (open.includes(id)) return;
    const known = (word: Word | undefined) => (word && open.includes(word) ? undefined : word);
    const { target } = await this.request({
      ...command,
      slot: known(slot),
      path: known(path),
      strip: known(strip),
      document: document.filter((word) => literalText(word) !== undefined),
    });
    const { sequential } = this.definition.form.precommands ?? {};
    this.references.push({
      ...target,
      after: sequential && this.inPrecommands ? this.references.length : this.ofConstraints,
    });
  }
}

export async function analyze(task: Task, definition: FormDefinition, slot: string) {
  const scope = new DryScope(task, definition, slot, {}, false);
  const problems: Diagnostic[] = [];
  const attempt = async (step: () => unknown) => {
    try {
      await step();
    } catch (error) {
      if (!isBuildError(error)) throw error;
      problems.push(...error.diagnostics);
    }
  };
  await attempt(() => declaredSlots(definition) && new DeclaredOutputs(definition, slot, '.exe'));
  await attempt(async () => {
    const run = new FormFunction(scope);
    const { platform } = scope;
    await run.evaluateConstraints();
    scope.ofConstraints = scope.references.length;
    if (Object.values(run.constraints).some((value) => value.includes('Unknown'))) scope.platform = platform;
    await run.evaluateWords().done;
  });
  scope.inPrecommands = true;
  for (const { text, isPublic } of precommandsOf(scope)) {
    await attempt(async () => {
      const precommand = await Precommand.plan(scope, text, isPublic);
      if (precommand) await scope.note(precommand.command);
    });
  }
  for (const { content } of scope.pipes.values()) await attempt(() => content(task));
  return { references: scope.references, problems };
}
