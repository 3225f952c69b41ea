import { type CommandContext, comparePaths, type Definition, type Form, listSome } from '@formwork/core';
import { printable } from '../terminal/printable.js';

export function slotsOf({ outputs }: Form): string[] {
  return [...new Set(outputs?.assets?.flatMap(({ slots }) => slots))];
}

export interface Listed {
  type: 'definition';
  id: string;
  kind: Definition['kind'];
  slots?: readonly string[];
  paths?: readonly string[];
  interactive?: boolean;
}

export function listed(definition: Definition): Listed {
  const common = { type: 'definition', id: definition.id, kind: definition.kind } as const;
  switch (definition.kind) {
    case 'form':
      return { ...common, slots: slotsOf(definition.form) };
    case 'prebuilt':
      return { ...common, slots: definition.slots };
    case 'bundle':
      return { ...common, paths: definition.bundle.assets?.map(({ path }) => path) ?? [] };
    case 'rule':
      return { ...common, interactive: definition.interactive };
  }
}

/** What ships with Formwork is there in every project, so it is listed last. */
const isStandard = ({ id }: { id: string }) => id.startsWith('FormworkStd_');

export async function listCommand({ build, terminal, options, args, engine }: CommandContext): Promise<void> {
  const all = await build((task) => task.build.definitions.all(task));
  const text = args[0]?.toLowerCase() ?? '';
  const rows = all
    .filter(({ id }) => id.toLowerCase().includes(text))
    .map(listed)
    .sort(
      (a, b) =>
        Number(isStandard(a)) - Number(isStandard(b)) ||
        comparePaths(a.id, b.id) ||
        comparePaths(a.kind, b.kind),
    );
  if (terminal.json || options.json)
    return terminal.write(rows.map((row) => `${JSON.stringify(row)}\n`).join(''));

  if (all.every(isStandard)) {
    const message =
      'Nothing is defined here. `init` starts a project, and -I DIR adds a directory of values files.';
    engine.emit({ type: 'log', level: 'info', message });
  }
  const width = Math.min(
    60,
    rows.reduce((widest, { id }) => Math.max(widest, id.length), 0),
  );
  const lines = rows.map(({ id, kind, slots, paths, interactive }) => {
    const detail = slots?.join(', ') ?? (paths ? listSome(paths, 5) : interactive ? 'interactive' : '');
    return `${printable(`${id.padEnd(width)}  ${kind.padEnd(8)}  ${detail}`).trimEnd()}\n`;
  });
  await terminal.write(lines.join(''));
}
