// A free rule is a function of its script, the modules it requires, its request, the platform and the values of
// its expressions. So each of its steps is kept as a trace, under a key that chains all those so far.
import {
  BuildError,
  enterRequest,
  filesOf,
  type Json,
  type RuleRequest,
  type Task,
  tokens,
  treeFile,
  type Value,
  valueDigest,
} from '@formwork/core';
import type { Conversation, Results, Step } from '../request/conversation.js';
import type { Lua } from '../runtime/lua.js';
import { Printer } from '../runtime/printer.js';
import type { Output } from '../request/response.js';
import { locateRule, type Rule, Scripts } from '../scripts/scripts.js';
import { SessionLost, type Use } from '../runtime/session.js';
import { Submissions, tooManyContinuations } from './submission.js';
import { useKind } from './kinds.js';

/** Beyond this many, a rule that waits for its expressions gives up its session, and repeats its steps later. */
const maxParked = 16;

export class FreeRequest {
  readonly submissions: Submissions;
  private key: string;
  private readonly history: Results[] = [];
  private readonly printer: Printer;
  /** The conversation, if it is open and has made every step so far. */
  private live: Conversation | undefined;

  constructor(
    private readonly task: Task,
    private readonly lua: Lua,
    private readonly scripts: Scripts,
    private readonly rule: Rule,
    private readonly request: RuleRequest,
  ) {
    const { abi, osFamily } = task.build.settings.platform;
    this.key = lua.traceKey('rule', rule.source.digest, rule.id, request.document, abi, osFamily);
    this.printer = new Printer(task.build, 'log');
    this.submissions = new Submissions({
      task,
      rule,
      slot: request.slot,
      use: (use) => runUse(task, lua, use),
    });
  }

  /** Makes every step, and returns the output that the rule declared, if it is to have one. */
  async run(): Promise<Output | undefined> {
    const { depth } = this.lua.limits;
    if (!(await enterRequest(this.task, depth))) {
      throw new BuildError({
        message: `the rule ${this.rule.id} lies more than ${depth} requests deep`,
        location: locateRule(this.rule),
        details: [`its request: ${JSON.stringify(this.request.document).slice(0, 200)}`],
        hint: 'Look for a rule that asks for itself with a new request each time. The option `depth` of the rules plugin sets the limit.',
      });
    }
    try {
      let step = await this.step();
      const { output } = step;
      let submitted = false;
      for (; ; step = await this.step()) {
        const results = await this.submissions.perform(step);
        submitted ||= step.submission.values !== undefined;
        if (step.submission.state === undefined)
          return output && (await this.isMeant(output, submitted)) ? output : undefined;
        const { continuations } = this.lua.limits;
        if (this.history.push(results) > continuations) throw tooManyContinuations(this.rule, continuations);
        this.key = this.lua.traceKey(
          this.key,
          step.needs,
          results.expressions.map(({ text, value }) => [text, value ? valueDigest(value) : null]),
          results.written.map(({ path, value }) => [path, valueDigest(value)]),
        );
      }
    } finally {
      this.close();
    }
  }

  /** False for the specification's own example, which declares an asset and then defines a form by its id. */
  private async isMeant({ kind, id }: Output, submitted: boolean): Promise<boolean> {
    const { task, rule } = this;
    if (await task.find({ kind, id })) return true;
    if (kind === 'bundle' && (await task.find({ kind: 'form', id, passive: true }))) return false;
    // Asking for it then suggests the nearest of the ids that were submitted.
    if (submitted) return true;
    throw new BuildError({
      message: `the rule ${rule.id} declared the ${kind} ${id}, but submitted no values`,
      location: locateRule(rule),
      hint: `Answer the submit command with values that have a ${kind} whose id is request.submit.outputid.`,
    });
  }

  async step(): Promise<Step> {
    const { build } = this.task;
    const known = await this.recorded();
    if (known) {
      this.close();
      return known;
    }
    return this.lua.turns.run(async () => {
      for (;;) {
        build.checkCancelled();
        try {
          return await this.compute();
        } catch (error) {
          this.close();
          if (!(error instanceof SessionLost)) throw error;
        }
      }
    });
  }

  close(): void {
    if (!this.live) return;
    this.live.session.close();
    this.live = undefined;
    this.lua.parked--;
  }

  private async recorded(): Promise<Step | undefined> {
    const { ignoresCache, traces, store } = this.task.build;
    const trace = ignoresCache ? undefined : await traces.read(this.key);
    const step = trace?.data as Step | undefined;
    if (!trace || !step || !this.scripts.stillHold(step.needs)) return undefined;
    // The store is the only mirror of what the rule wrote.
    for (const blob of filesOf(trace.tree)) if (!(await store.obtainable(blob))) return undefined;
    return step;
  }

  private async compute(): Promise<Step> {
    const { history, printer, lua } = this;
    let step: Step | undefined;
    let from = history.length - 1;
    if (!this.live) {
      const { Conversation } = await import('../request/conversation.js');
      const session = await lua.session(this.scripts, printer);
      this.live = new Conversation(this.task, session, this.rule, 'freerules', this.request.document);
      lua.parked++;
      printer.muted = history.length > 0;
      [step, from] = [await this.live.start(), 0];
    }
    const { io } = this.live;
    for (let at = from; at < history.length; at++) {
      printer.muted = at < history.length - 1;
      this.live.receive(history[at]!);
      step = await this.live.submit();
    }
    const blobs = new Map(io.blobs.map((blob) => [blob.sha256, treeFile(blob.sha256, blob)]));
    await this.task.build.traces.write({
      key: this.key,
      tree: [...blobs.values()],
      data: step as unknown as Json,
    });
    if (step!.submission.state === undefined || lua.parked > maxParked) this.close();
    return step!;
  }
}

export async function postRule(
  task: Task,
  lua: Lua,
  rule: Rule,
  request: RuleRequest,
): Promise<Value | undefined> {
  const output = await new FreeRequest(task, lua, await Scripts.read(task, lua), rule, request).run();
  if (!output) return undefined;
  const shell = task.build.host.get(tokens.valueShell);
  const place = () => locateRule(rule);
  return output.kind === 'form'
    ? shell.object(task, { ...output, place })
    : shell.asset(task, { ...output, place });
}

export function usedRule(scripts: Scripts, { id }: Use): Rule {
  const rule = scripts.rules.get(id)!;
  if (rule.free) return rule;
  throw new BuildError({
    message: `${id} is a UI rule, which only a user can run`,
    location: locateRule(rule),
    hint: `Use \`formwork run ${id}\`. Rule.use takes free rules.`,
  });
}

/** The work of `useKind`. */
export async function defineByRule(task: Task, lua: Lua, use: Use): Promise<Output | undefined> {
  const scripts = await Scripts.read(task, lua);
  return new FreeRequest(task, lua, scripts, usedRule(scripts, use), use).run();
}

/** `Rule.use` defines the rule's values. Its output is built when something asks for it. */
export function runUse(parent: Task, lua: Lua, { id, document }: Use): Promise<Output | undefined> {
  return parent.ask(
    useKind((task, use) => defineByRule(task, lua, use)),
    { id, document },
  );
}
