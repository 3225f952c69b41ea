// The kinds of task that rules add. The plugin's entry point loads this file, so it loads nothing else.
import { type Task, type TaskKind, tokens } from '@formwork/core';
import type { Output } from '../request/response.js';
import type { Use } from '../runtime/session.js';

/** One `Rule.use`. */
export function useKind(
  run: (task: Task, use: Use) => Promise<Output | undefined>,
): TaskKind<Use, Output | undefined> {
  return { name: 'use', label: ({ id }) => id, run };
}

/**
 * One of a rule's `submit.commands`, by its number among them and its text. The rule never sees what a command
 * gets, so there is no result: after an edit of a source the command runs again, and the script does not.
 */
export const commandKind: TaskKind<[number: number, text: string], null> = {
  name: 'rule-command',
  async run(task, [, text], { place }) {
    await task.build.host.get(tokens.valueShell).run(task, { text, place });
    return null;
  },
};
