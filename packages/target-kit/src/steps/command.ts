// The kind `command`, and the fields that `test` shares with it.
import { posix } from 'node:path';
import { exactSubpath } from '@formwork/core';
import type { Field, Match, TargetContext, TargetKind } from '../contract/kind.js';
import type { Script, Target, Tools } from '../contract/target.js';
import { targetError } from '../declaring/places.js';
import { scriptOut } from './script.js';

export type ScriptFields = {
  script?: string;
  args: string[];
  env: string[];
  outputs: string[];
  depfile?: string;
  network?: boolean;
};

export const scriptFields = {
  script: { type: 'text', description: 'Text for `sh -e`. The inputs are its arguments.' },
  args: { type: 'texts', description: 'In place of `script`, a program and its arguments.' },
  inputs: { type: 'files', description: 'The files and targets that it reads.' },
  excludes: { type: 'excludes', description: 'Patterns for inputs to leave out.' },
  tools: { type: 'tools', description: 'Targets whose programs are on its PATH.' },
  env: { type: 'settings', description: 'Environment variables.' },
  outputs: { type: 'texts', description: 'Paths that it must write, under $OUT or in its directory.' },
  depfile: { type: 'text', description: 'Where it lists the other files that it read, as `gcc -MD` does.' },
  network: { type: 'flag', description: 'It uses the network, so a sandbox must let it.' },
} satisfies Record<string, Field>;

/** The field `timeout` of a kind of test, whose `check` calls `checkTimeout`. */
export const timeoutField = {
  type: 'number',
  description: 'Seconds after which it is ended, and fails. By default, 300.',
} satisfies Field;

/** No shell reads these words, so `$OUT` is put in here. After a space it is part of some script, and is left. */
const withOut = (word: string) => word.replace(/\{out\}|(?<!\s.*)\$(?:OUT\b|\{OUT\})/gs, scriptOut);
const usesArguments = /\$\{?[@*#1-9]|\bfor\s+\w+\s*(?:;|\n|do\b)|\b(?:shift|getopts|eval)\b|(?:^|[\s;])\.\s/;

/** A path that no program takes for an option or a response file. */
export const pathArgument = (path: string) => (/^[-@]/.test(path) ? `./${path}` : path);

export function checkTimeout(target: Target<{ timeout?: number }>): void {
  if (!((target.fields.timeout ?? 1) > 0))
    throw targetError(target, { field: 'timeout' }, '`timeout` must be above 0', 'It is in seconds.');
}

export function checkScript(target: Target<ScriptFields>): void {
  const { script, args, env, outputs, depfile } = target.fields;
  if ((script === undefined) === (args.length === 0)) {
    const hint = 'Give `script` for the shell, or `args` for one program and its arguments.';
    const problem = script === undefined ? 'needs `script` or `args`' : 'has both `script` and `args`';
    throw targetError(target, { field: 'args' }, `${target.kind} ${target.name} ${problem}`, hint);
  }
  for (const value of env) {
    if (/^OUT=/.test(value))
      throw targetError(target, { field: 'env', value }, '`env` cannot set OUT', 'Use another name.');
    if (!/^[^=]+=/.test(value))
      throw targetError(
        target,
        { field: 'env', value },
        `\`${value}\` in \`env\` has no value`,
        'Write env = { NAME = "value" }.',
      );
  }
  const written = { outputs, depfile: depfile === undefined ? [] : [depfile] };
  for (const [field, values] of Object.entries(written)) {
    const value = values.find((each) => (exactSubpath(inResult(each)) ?? '.') === '.');
    if (value !== undefined)
      throw targetError(
        target,
        { field, value },
        `\`${value}\` is not a path below its directory`,
        'Use a relative path without `..`.',
      );
  }
}

const inResult = (path: string) => withOut(path).replace(`${scriptOut}/`, '');

/**
 * The script that `scriptFields` describe. With `plain`, only `{out}` has a meaning, and only in `args`. With
 * `parcelled`, large directories among its inputs and tools may be parcels.
 */
export async function scriptOf(
  context: TargetContext<ScriptFields>,
  { plain = false, parcelled = false } = {},
): Promise<Script> {
  const { script, args, env, outputs, depfile, network } = context.fields;
  const needsNames = script === undefined ? args.includes('{inputs}') : usesArguments.test(script);
  const listed = async (): Promise<Omit<Tools, 'path'> & { matches?: Match[] }> => {
    if (parcelled && !needsNames) return context.parcelled('inputs');
    const matches = await context.files('inputs');
    return { matches, tree: await context.tree(matches) };
  };
  const [{ matches = [], tree, parcels }, tools] = await Promise.all([
    listed(),
    parcelled ? context.parcelled('tools') : context.tools('tools'),
  ]);
  const paths = () =>
    matches
      .filter(({ notFile }) => !notFile)
      .map(({ path }) => pathArgument(posix.relative(`/${context.directory}`, `/${path}`)));
  // The system limits a command's length, so a script that has no use for many inputs is not given their names.
  const command =
    script === undefined
      ? args.flatMap((word) =>
          word === '{inputs}' ? paths() : [plain ? word.replaceAll('{out}', scriptOut) : withOut(word)],
        )
      : ['sh', '-ec', script, 'sh', ...(needsNames ? paths() : [])];
  const settings = env
    .map((each) => /^([^=]+)=(.*)$/s.exec(each)!)
    .map(([, name, value]) => [name!, plain ? value! : withOut(value!)]);
  return {
    commands: [command],
    directory: context.directory,
    inputs: tree,
    ...(parcels && { parcels }),
    tools,
    environment: Object.fromEntries(settings) as Record<string, string>,
    outputs: outputs.map((path) => exactSubpath(inResult(path))!),
    ...(depfile !== undefined && { depfile: withOut(depfile) }),
    ...(network && { network }),
  };
}

export const commandKind: TargetKind<ScriptFields> = {
  name: 'command',
  summary: 'Runs a script, whose result is what it writes to $OUT.',
  fields: scriptFields,
  check: checkScript,
  build: async (context) =>
    context.directoryResult(await context.run('run', await scriptOf(context, { parcelled: true }))),
};
