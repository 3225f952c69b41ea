// The kind `command`, with what the standard rule's options have promised beyond it.
import { BuildError, listSome, pathMatcher, type Tree } from '@formwork/core';
import {
  checkScript,
  isWithin,
  type ScriptFields,
  scriptFields,
  scriptOf,
  type TargetKind,
} from '@formwork/target-kit';

/** A rule's `name` may be any text, so the result does not go by it. */
const root = 'result';
/** Where a form's slot is, since a script may reach its inputs from there by `../..`. */
const out = '.slot/Release.Agnostic';

export const ruleCommand: TargetKind<ScriptFields & { executables: string[] }> = {
  name: 'command',
  summary: 'Runs a script for FormworkStd_Rules.Command.',
  fields: {
    ...scriptFields,
    executables: { type: 'texts', description: 'Patterns for inputs and results to make executable.' },
  },
  check: checkScript,
  results: () => [root],
  async build(context) {
    const matches = pathMatcher(context.fields.executables);
    const marked = (tree: Tree) =>
      tree.map((entry) =>
        entry.type === 'file' && matches(entry.path) ? { ...entry, executable: true as const } : entry,
      );
    const script = await scriptOf(context, { plain: true });
    const made = await context.run('run', { ...script, inputs: marked(script.inputs), out });
    const { outputs = [] } = script;
    const others = made.filter(
      ({ path }) => outputs.length > 0 && !outputs.some((each) => isWithin(path, each)),
    );
    if (others.length > 0) {
      throw new BuildError({
        message: `${context.name} wrote ${listSome(others.map(({ path }) => path))}, which \`outputs\` does not list`,
        hint: 'List it, or leave `outputs` out to take whatever is written.',
      });
    }
    return { files: marked(made).map((entry) => ({ ...entry, path: `${root}/${entry.path}` })), root };
  },
};
