// Carries out one step of a rule: its values, then its expressions, then its commands.
import { isAbsolute } from 'node:path';
import {
  BuildError,
  type BundleDefinition,
  entryAt,
  type FormDefinition,
  isBuildError,
  type Json,
  type JsonObject,
  normalizeSubpath,
  type Place,
  settleAll,
  subtree,
  type Task,
  tokens,
  treeDigest,
  type TreeFile,
  type Value,
} from '@formwork/core';
import { literalText, parseWord, parseWords, type Word } from '@formwork/vsl';
import type { Results, Step } from '../request/conversation.js';
import type { Expression } from '../request/response.js';
import { type Binding, tokenPattern } from '../request/rule-io.js';
import { locateRule, type Rule } from '../scripts/scripts.js';
import type { Use } from '../runtime/session.js';
import { commandKind } from './kinds.js';

export interface Submitter {
  task: Task;
  rule: Rule;
  slot?: string | undefined;
  /** For a UI rule, whose commands write to the project: the words that the user typed. */
  typed?: readonly string[];
  use(use: Use): Promise<unknown>;
}

/** Where a command's `-f` or `-d` is, and its text if that is literal. */
function destinationOf(words: readonly Word[]) {
  for (let at = 0; at < words.length && literalText(words[at]!) !== '--'; at++) {
    const [first, ...rest] = words[at]!.parts;
    const [, letter, joined] = (first?.type === 'literal' && /^-([a-z])(.*)$/s.exec(first.text)) || [];
    const isJoined = joined !== '' || rest.length > 0;
    const start = words[at]!.start;
    if (letter && !isJoined && !words[++at]) break;
    if (letter !== 'f' && letter !== 'd') continue;
    return { letter, start, end: words[at]!.end, path: literalText(words[at]!)?.slice(isJoined ? 2 : 0) };
  }
  return undefined;
}

/** A values file must declare a form's outputs, but the specification's rules submit forms without any. */
function withOutputs(values: Json, abi: string): unknown {
  const { forms } = (values ?? {}) as JsonObject;
  if (!Array.isArray(forms)) return values;
  const outputs = { assets: [{ slots: ['Release.Agnostic', `Release.${abi}`], paths: ['.'] }] };
  const completed = forms.map((form: Json) =>
    typeof form === 'object' && form !== null && 'id' in form ? { outputs, ...form } : form,
  );
  return { ...(values as JsonObject), forms: completed };
}

export class Submissions {
  /** The anonymous files and directories that this request has been given, by their paths. */
  private readonly known = new Map<string, Value>();
  private commands = 0;
  private readonly place: Place = () => locateRule(this.by.rule);

  constructor(private readonly by: Submitter) {}

  private get shell() {
    return this.by.task.build.host.get(tokens.valueShell);
  }

  /** Replaces the tokens of `request.io.realpath` in every string. `quote` fits a path to where it stands. */
  async bind<T>(data: T, bindings: readonly Binding[], quote = (path: string) => path): Promise<T> {
    if (bindings.length === 0) return data;
    const paths = new Map<string, string>();
    for (const { token, absolute, files } of bindings)
      paths.set(token, quote(absolute ?? (await this.view(files!))));
    return JSON.parse(JSON.stringify(data), (_, value: unknown) =>
      typeof value === 'string'
        ? value.replace(tokenPattern, (all, token: string) => paths.get(token) ?? all)
        : value,
    ) as T;
  }

  private bindWords(step: Step) {
    return this.bind(step.submission, step.bindings, (path) => path.replace(/[\s'"`$)]/g, '`$&'));
  }

  /** The step's forms and bundles, without defining them or building anything. */
  async preview(step: Step): Promise<(FormDefinition | BundleDefinition)[]> {
    return this.adopt((await this.bindWords(step)).values);
  }

  async perform(step: Step): Promise<Results> {
    const { values, expressions, commands } = await this.bindWords(step);
    if (values !== undefined) await this.by.task.define(await this.adopt(values), this.place);
    await settleAll((await this.bind(step.uses, step.bindings)).map((use) => this.by.use(use)));
    const results: Results = {
      expressions: await settleAll(expressions.map((each) => this.evaluate(each))),
      written: [],
    };
    for (const command of commands) await this.run(command, results);
    return results;
  }

  private async adopt(values: Json | undefined) {
    if (values === undefined) return [];
    const { task, rule } = this.by;
    const valuesFiles = task.build.host.get(tokens.valuesFiles);
    // An error is shown in the values as JSON, since no line of the script holds them.
    const { forms, bundles, distributions } = await valuesFiles
      .adopt(`<values of ${rule.id}>`, withOutputs(values, task.build.settings.platform.abi))
      .catch((error: unknown) => {
        if (!isBuildError(error)) throw error;
        const related = [{ message: 'the rule that submitted them', location: this.place() }];
        throw new BuildError(error.diagnostics.map((each) => ({ related, ...each })));
      });
    if (distributions.length > 0)
      this.refuse('submitted a distribution', 'Only a values file can import one.');
    // But a function that fails has its command shown anyway, and the rule says more than that JSON.
    const blamingRule = (form: FormDefinition): FormDefinition => ({
      ...form,
      locate: (path, start, end) =>
        path[0] === 'function' && start === undefined ? this.place() : form.locate(path, start, end),
    });
    return [...forms.map(blamingRule), ...bundles];
  }

  private refuse(problem: string, hint: string): never {
    throw new BuildError({ message: `the rule ${this.by.rule.id} ${problem}`, location: this.place(), hint });
  }

  private async view(files: readonly TreeFile[]): Promise<string> {
    const id = `OurScript_Std.Files.X${treeDigest(files)}@0.1.0`;
    const assets = files.map(({ path, size, sha256 }) => ({
      origin: 'rule',
      path,
      size,
      checksum: { sha256 },
    }));
    const bundle = { id, listing: { origins: [{ name: 'rule', mirrors: ['selfasset://rule'] }] }, assets };
    await this.by.task.define([{ kind: 'bundle', id, bundle, locate: () => this.place() }]);
    return (await this.expand(`$(get-bundle ${id} -d :)`)).text;
  }

  private async expand(text: string) {
    const expansion = await this.shell.expand(this.by.task, { text, place: this.place }, this.by.slot);
    if (expansion.value) this.known.set(expansion.text, expansion.value);
    return expansion;
  }

  private async evaluate({ name, kind, text: written }: Expression): Promise<Results['expressions'][number]> {
    const { text, value: whole } = await this.expand(written);
    if (kind === 'string') return { name, text };
    // It may name something within a subshell's directory.
    const [first] = parseWord(written).parts;
    if (!whole && first?.type === 'subshell') await this.expand(written.slice(first.start, first.end));
    const value = whole ?? this.lookUp(text);
    if (value?.kind === (kind === 'file' ? 'blob' : 'tree')) return { name, text, value };
    const hint = `Give a subshell with ${kind === 'file' ? '-f :file' : '-d :'}, or a path within one that has -d :.`;
    return this.refuse(
      `asked for the ${kind} \`${name}\`, but \`${written}\` is not one that the build made`,
      hint,
    );
  }

  private lookUp(path: string): Value | undefined {
    for (const [top, value] of this.known) {
      const inside = `${path}/`.startsWith(`${top}/`)
        ? normalizeSubpath(path.slice(top.length + 1))
        : undefined;
      if (inside === '.') return value;
      if (inside === undefined || value.kind !== 'tree') continue;
      const file = entryAt(value.tree, inside);
      if (file?.type === 'file') return { kind: 'blob', blob: { sha256: file.sha256, size: file.size } };
      const tree = subtree(value.tree, inside);
      if (file?.type === 'directory' || tree.length > 0) return { kind: 'tree', tree };
    }
    return undefined;
  }

  private async run(text: string, results: Results): Promise<void> {
    const { task, typed } = this.by;
    const to = destinationOf(parseWords(text, this.place));
    const path = to?.path === undefined || isAbsolute(to.path) ? undefined : normalizeSubpath(to.path);
    const isTheUsers =
      to?.path !== undefined && typed?.some((word) => word === to.path || word.endsWith(`=${to.path}`));
    if (to && path === undefined && !isTheUsers) {
      const where = typed ? 'the project' : "the rule's own directory";
      this.refuse(
        `has a command that writes outside ${where}: ${text}`,
        'Give -f and -d a plain relative path.',
      );
    }
    if (!to || typed)
      return void (await task.ask(commandKind, [this.commands++, text], { place: this.place }));
    const anonymous = `${text.slice(0, to.start)}-${to.letter} :${text.slice(to.end)}`;
    results.written.push({ path: path!, value: (await this.expand(`$(${anonymous})`)).value! });
  }
}

export function tooManyContinuations(rule: Rule, limit: number): BuildError {
  return new BuildError({
    message: `the rule ${rule.id} asked to be called again more than ${limit} times`,
    location: locateRule(rule),
    hint: 'Its last answer must have no continue_. The option `continuations` of the rules plugin sets the limit.',
  });
}
