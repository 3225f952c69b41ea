import { BuildError, isNamespaceTerm, parseId, type Task } from '@formwork/core';
import { fieldsOf, itemsOf } from '../language/datum.js';
import type { Lua } from '../runtime/lua.js';
import { lineMatching, type Source } from '../runtime/source.js';
import { type Table, toText } from '../language/wire.js';

/** What the first phase learns about a script. */
export type Scan = {
  /** Absent for a script that returns no module. */
  id?: string;
  freerules: string[];
  uirules: string[];
  requires: string[];
};

const mention = (name: string) => new RegExp(`\\b${name.replace(/\W/g, '.')}\\b`);

export async function scanScript(task: Task, lua: Lua, source: Source): Promise<Scan> {
  const trace = await task.build.traces.remember(lua.traceKey('scan', source.digest), async () => {
    const session = await lua.session();
    try {
      const [found] = await session.request(source, 'scan', session.interpreter.keyOf(source));
      return { tree: [], data: readScan(source, found as Table) };
    } finally {
      session.close();
    }
  });
  return trace.data as Scan;
}

function readScan(source: Source, found: Table): Scan {
  const refuse = (message: string, near: RegExp, hint: string): never => {
    throw new BuildError({ message, location: lineMatching(source, near), hint });
  };
  const requires = [...new Set(itemsOf(found.get('requires') as Table) as string[])].map(toText).sort();
  if (!found.has('exports')) return { freerules: [], uirules: [], requires };

  const written = found.get('id');
  const text =
    typeof written === 'string'
      ? toText(written)
      : refuse(
          'the module has no id',
          /^return\b/m,
          'Start it with local M = { id = "OurProject_Std.Tools@1.0.0" }.',
        );
  const id = parseId(text, () => lineMatching(source, /\bid\s*=/), 'definition').text;
  const fields = (group: string) => fieldsOf(found.get(group) as Table, group);
  for (const [name] of fields('exports')) {
    if (!isNamespaceTerm(name)) continue;
    const hint = 'Start its name with a small letter. Rules go in the tables that build.newrules returns.';
    refuse(
      `the module exports \`${name}\`, which could be taken for a module or a rule`,
      mention(name),
      hint,
    );
  }
  const rules = (group: string) =>
    fields(group).map(([key, type]) => {
      const name = toText(key);
      if (!isNamespaceTerm(name))
        refuse(
          `\`${name}\` cannot be the name of a rule`,
          mention(name),
          'Start it with a capital, as in Compile.',
        );
      if (type !== 'function')
        refuse(
          `the rule ${name} is not a function`,
          mention(name),
          `Write function rules.${name}(command, request).`,
        );
      return name;
    });
  return { id, freerules: rules('freerules'), uirules: rules('uirules'), requires };
}

/** The standard rules are read without Lua, so that listing them loads no runtime. A test compares the two ways. */
export function scanStandard({ text }: Source): Scan {
  const names = (table: string) =>
    [...text.matchAll(new RegExp(`^(?:function )?${table}\\.(\\w+)`, 'gm'))].map((match) => match[1]!).sort();
  return {
    id: /\{ id = "(.+?)" \}/.exec(text)![1]!,
    freerules: names('rules'),
    uirules: names('uirules'),
    requires: [],
  };
}

export const ruleId = (module: string, name: string) => module.replace('@', `.${name}@`);
