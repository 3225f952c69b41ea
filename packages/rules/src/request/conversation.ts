import { BuildError, isBuildError, type JsonObject, parseId, type Task, type Value } from '@formwork/core';
import { fromJson, tableOf } from '../language/datum.js';
import { mebibyte } from '../language/limits.js';
import { refuseSources, unpinSources } from './glob.js';
import { type Output, readDeclaration, readSubmission, type Submission } from './response.js';
import { type Binding, RuleIo } from './rule-io.js';
import { locateRule, type Rule } from '../scripts/scripts.js';
import type { Session, Use } from '../runtime/session.js';
import { generateSymbol } from './symbol.js';
import { type Datum, type HostFunction, ScriptError, Table, toBytes, toText } from '../language/wire.js';

/** What came of carrying out a step. */
export interface Results {
  /** A string has no `value`. */
  expressions: { name: string; text: string; value?: Value }[];
  /** What a free rule's commands put in its own directory. */
  written: { path: string; value: Value }[];
}

/** One answer of a rule to `submit`, as plain data. */
export type Step = {
  /** What the rule declared; only in a free rule's first step. */
  output?: Output;
  submission: Submission;
  uses: Use[];
  bindings: Binding[];
  /** The modules required so far. */
  needs: Record<string, string>;
};

const systems: Record<string, string> = { Darwin: 'OSX' };

/** The calls to a rule's function that make up one request. */
export class Conversation {
  readonly io: RuleIo;
  /** More fields of `request`, which only a UI rule has. */
  extras: Record<string, Datum> = {};
  private readonly generatesymbol: HostFunction;
  private output: Output | undefined;
  private state = 'start';
  private continued = new Table();

  constructor(
    private readonly task: Task,
    readonly session: Session,
    private readonly rule: Rule,
    private readonly group: 'freerules' | 'uirules',
    private readonly document: JsonObject,
  ) {
    const { module, version } = parseId(rule.id);
    const symbol = (args: Datum[]) => generateSymbol([module, version, fromJson(document), ...args]);
    this.generatesymbol = (...args) => [symbol(args)];
    this.io = new RuleIo(task.build.store, session.interpreter.limits.megabytes * mebibyte, () => symbol([]));
  }

  async start(): Promise<Step> {
    if (this.group === 'freerules') this.output = await this.ask('declareoutput', undefined, readDeclaration);
    return { ...(await this.submit()), ...(this.output && { output: this.output }) };
  }

  /** Takes in what the last step asked for. */
  receive({ expressions, written }: Results): void {
    for (const { name, text, value } of expressions)
      this.continued.set(name, value ? this.io.adopt(value, text) : toBytes(text));
    for (const { path, value } of written) this.io.addValue(path, value);
  }

  async submit(): Promise<Step> {
    const { submission, passthrough } = await this.ask('submit', this.state, (response) => {
      const answer = readSubmission(response);
      if (this.group === 'freerules') refuseSources(answer.submission.values);
      else unpinSources(this.task, answer.submission.values);
      return answer;
    });
    // The command `ui` gets the last continuation.
    const isLast = submission.state === undefined;
    this.continued = isLast ? this.continued : passthrough;
    this.state = submission.state ?? this.state;
    const uses = this.session.uses.splice(0);
    const bindings = await this.io.bindings(JSON.stringify([submission, uses]));
    return { submission, uses, bindings, needs: { ...this.session.needs } };
  }

  ui(): Promise<void> {
    return this.ask('ui', undefined, () => {});
  }

  private request(command: string): Table {
    const { abi, osFamily } = this.task.build.settings.platform;
    const system = abi.split('_')[0]!;
    const output = this.output && parseId(this.output.id);
    const { generatesymbol } = this;
    const common = {
      user: fromJson(this.document),
      rule: tableOf({ generatesymbol, name: parseId(this.rule.id).module }),
      declareoutput: tableOf({ generatesymbol }),
      execution: tableOf({ OSFamily: osFamily, ABIv3: abi.toLowerCase(), OSv3: systems[system] ?? system }),
    };
    if (command === 'declareoutput') return tableOf(common);
    return tableOf({
      ...common,
      io: this.io.library,
      continued: this.continued,
      submit: tableOf({
        outputid: output?.text,
        outputmodule: output?.module,
        outputversion: output?.version,
      }),
      ...this.extras,
    });
  }

  private async ask<T>(command: string, state: string | undefined, read: (response: Datum) => T): Promise<T> {
    const { session, rule } = this;
    const key = session.interpreter.keyOf(rule.source);
    const args = [key, this.group, rule.name, command, this.request(command), state && toBytes(state)];
    const [response, message] = await session.request(rule.source, 'rule', ...args);
    // The rule has refused the request, and says why in words meant for the user.
    if (!response && typeof message === 'string') throw new BuildError({ message: toText(message) });
    try {
      return read(response || undefined);
    } catch (error) {
      if (!(error instanceof ScriptError) && !isBuildError(error)) throw error;
      throw new BuildError({
        message: `the rule ${rule.id} answered ${command} wrongly: ${error.message}`,
        location: locateRule(rule),
      });
    }
  }
}
