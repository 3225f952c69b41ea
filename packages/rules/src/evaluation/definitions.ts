// What scripts define: rules, and the forms and bundles that come of `Rule.use` at a script's top level.
import {
  type BundleDefinition,
  type Definition,
  type Diagnostic,
  type FormDefinition,
  isBuildError,
  type Query,
  type RuleDefinition,
  settleAll,
  type Task,
} from '@formwork/core';
import type { RulesOptions } from '../language/limits.js';
import { Lua } from '../runtime/lua.js';
import { Printer } from '../runtime/printer.js';
import { locateRule, type Rule, Scripts } from '../scripts/scripts.js';
import type { Use } from '../runtime/session.js';
import type { Source } from '../runtime/source.js';

interface Preview {
  use: Use;
  /** Those of the rule's first step, which is made without building anything. */
  definitions: (FormDefinition | BundleDefinition)[];
  declared: string | undefined;
}

function ruleDefinition(lua: Lua, rule: Rule): RuleDefinition {
  return {
    kind: 'rule',
    id: rule.id,
    interactive: !rule.free,
    locate: () => locateRule(rule),
    post: async (task, request) => (await import('./free-rule.js')).postRule(task, lua, rule, request),
  };
}

/** Runs a script's top level in the second phase, unless it and its modules are as they were. */
async function topLevelUses(task: Task, lua: Lua, scripts: Scripts, source: Source): Promise<Use[]> {
  const { build } = task;
  const key = lua.traceKey('uses', source.digest);
  const known = (await build.traces.read(key))?.data as
    { needs: Record<string, string>; uses: Use[] } | undefined;
  if (known && scripts.stillHold(known.needs)) return known.uses;
  const session = await lua.session(scripts, new Printer(build, 'log'));
  try {
    await session.request(source, 'load', session.interpreter.keyOf(source));
    await build.traces.write({ key, tree: [], data: { needs: session.needs, uses: session.uses } });
    return session.uses;
  } finally {
    session.close();
  }
}

function previews(parent: Task, lua: Lua): Promise<Preview[]> {
  return parent.need({ key: 'uses' }, async (task) => {
    const scripts = await Scripts.read(task, lua);
    const found: Preview[] = [];
    for (const source of scripts.users) {
      for (const use of await topLevelUses(task, lua, scripts, source)) {
        const { FreeRequest, usedRule } = await import('./free-rule.js');
        const request = new FreeRequest(task, lua, scripts, usedRule(scripts, use), use);
        const step = await request.step().finally(() => request.close());
        found.push({ use, definitions: await request.submissions.preview(step), declared: step.output?.id });
      }
    }
    return found;
  });
}

const mentions = new WeakMap<Preview[], Map<string, Preview[]>>();

/** By id, the uses whose first step declares or defines it. */
function mentionsIn(all: Preview[]): Map<string, Preview[]> {
  let byId = mentions.get(all);
  if (byId) return byId;
  mentions.set(all, (byId = new Map()));
  for (const preview of all) {
    for (const id of new Set([preview.declared ?? [], preview.definitions.map(({ id }) => id)].flat())) {
      if (!byId.has(id)) byId.set(id, []);
      byId.get(id)!.push(preview);
    }
  }
  return byId;
}

async function defineByUse(task: Task, lua: Lua, { kind, id }: Query): Promise<void> {
  const all = await previews(task, lua);
  if (all.length === 0) return;
  const { runUse } = await import('./free-rule.js');
  const owning = (mentionsIn(all).get(id) ?? []).filter(
    ({ declared, definitions }) =>
      declared === id || definitions.some((each) => each.kind === kind && each.id === id),
  );
  for (const candidates of [owning, all]) {
    const running = candidates.map(({ use }) =>
      runUse(task, lua, use).catch((error: unknown) => {
        // An error that failed no task says that the question comes from within this very rule.
        if (!isBuildError(error) || task.build.errors.has(error)) throw error;
      }),
    );
    if (candidates === all && owning.length === 0) await reportAsUnknown(task, running, { kind, id });
    await settleAll(running);
    if (await task.find({ kind, id, passive: true })) return;
  }
}

/**
 * A use that is searched for an id may need that very id. The circle is then of the search's own making, and the
 * mistake is that nothing defines the id. That is certain only if every other use has ended without defining it.
 */
async function reportAsUnknown(
  task: Task,
  running: readonly Promise<unknown>[],
  { kind, id }: Query,
): Promise<void> {
  const errors = (await Promise.allSettled(running)).flatMap((each) =>
    each.status === 'rejected' ? [each.reason as unknown] : [],
  );
  const isCircle = ({ message, details = [] }: Diagnostic) =>
    message.endsWith(' depends on itself') && details.some((step) => step.split(' ').includes(id));
  const circles = errors.flatMap((error) =>
    isBuildError(error) && error.diagnostics.every(isCircle) ? error : [],
  );
  if (
    circles.length === 0 ||
    circles.length < errors.length ||
    task.build.definitions.isDefinedByTask(kind, id)
  )
    return;
  for (const diagnostic of circles.flatMap(({ diagnostics }) => diagnostics)) {
    Object.assign(diagnostic, {
      message: `no ${kind} is named ${id}`,
      details: undefined,
      hint: '`formwork list` shows what is defined, and -I DIR adds a directory of values files.',
    });
  }
}

export async function resolve(
  query: Query,
  task: Task,
  options: RulesOptions,
): Promise<Definition | undefined> {
  const lua = Lua.of(task.build, options);
  if (query.kind !== 'rule') return void (await defineByUse(task, lua, query));
  const rule = (await Scripts.read(task, lua)).rules.get(query.id);
  return rule && ruleDefinition(lua, rule);
}

export async function catalog(task: Task, options: RulesOptions): Promise<Definition[]> {
  const lua = Lua.of(task.build, options);
  const { rules } = await Scripts.read(task, lua);
  return [
    ...[...rules.values()].map((rule) => ruleDefinition(lua, rule)),
    ...(await previews(task, lua)).flatMap(({ definitions }) => definitions),
  ];
}

export async function use(task: Task, request: Use, options: RulesOptions) {
  return (await import('./free-rule.js')).defineByRule(task, Lua.of(task.build, options), request);
}
