import {
  type CommandContext,
  listSome,
  readChunks,
  type Task,
  tokens,
  UsageError,
  type Value,
  valueId,
  withBuildNumber,
} from '@formwork/core';
import type { ShellCommand } from '../syntax/shell-command.js';
import { asBlob } from '../values/archives.js';
import { buildNumberOf } from '../evaluation/object.js';
import { objectRequest, readTyped, runCommand, UserScope } from './value-shell.js';

async function print(task: Task, value: Value): Promise<void> {
  const { build } = task;
  if (value.kind === 'tree' && process.stdout.isTTY) {
    const message = `It is a zip archive of ${listSome(value.tree.map(({ path }) => path))}. Add -d DIR to get the files, or -m MEMBER to see one.`;
    return build.emit({ type: 'log', level: 'info', message });
  }
  // Checked whole before the first byte, since output cannot be taken back.
  for await (const chunk of readChunks(await build.store.file(await asBlob(task, value))))
    await build.terminal.write(chunk);
}

async function readInAnyDialect(task: Task, words: readonly string[]): Promise<ShellCommand> {
  try {
    return readTyped(words);
  } catch (error) {
    for (const extension of task.build.host.all(tokens.formExtension)) {
      const meant = await extension.respell?.(task, words);
      if (meant) return readTyped(meant);
    }
    throw error;
  }
}

export async function runVerb(verb: string, { args, build }: CommandContext): Promise<number> {
  return build(async (task) => {
    const command = await readInAnyDialect(task, [verb, ...args]);
    if (command.verb === 'enter-object') {
      const request = objectRequest(command, await new UserScope(task).request(command));
      return (await import('./enter.js')).enterObject(task, request);
    }
    const { target, whole, value, destination } = await runCommand(task, command, true);
    if (destination === undefined) task.unrepeatable();
    if (!value || !whole) return 0;
    const { id, slot, kind } = target;
    const number =
      kind === 'bundle'
        ? undefined
        : (target.buildNumber ?? (await buildNumberOf(task, id, slot ?? '', whole)));
    task.build.emit({
      type: 'result',
      id: number ? withBuildNumber(id, number) : id,
      slot,
      destination,
      value,
    });
    if (destination === undefined && !task.build.terminal.json) await print(task, value);
    return 0;
  });
}

export async function printValueId({ args, build, terminal }: CommandContext): Promise<void> {
  const command = readTyped(args);
  if (command.file ?? command.directory ?? command.member ?? command.strip) {
    throw new UsageError({ message: 'value-id names a whole value', hint: 'Leave out -f, -d, -m and -n.' });
  }
  const type = command.verb === 'get-asset' ? 'a' : command.verb === 'get-bundle' ? 'b' : 'o';
  const blob = await build(async (task) => {
    const scope = new UserScope(task);
    return asBlob(task, await scope.value(command, await scope.request(command)));
  });
  const id = valueId(type, blob.sha256);
  await terminal.write(`${terminal.json ? JSON.stringify({ type: 'value-id', id, ...blob }) : id}\n`);
}
