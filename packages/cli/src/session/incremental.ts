import { realpathSync } from 'node:fs';
import type { Graph, Incremental, Observer } from '@formwork/core';
import type { PluginEntry } from '../configuration/plugin-list.js';
import { splitArguments } from '../options/global-options.js';
import { lookUp, programAt } from '../options/lookup.js';
import type { Session } from './session.js';

/** Whether code runs that `programFiles` does not cover. */
export const hasOtherCode = ({ program }: Session, plugins: readonly PluginEntry[]) =>
  !program.programFiles || plugins.some(({ on, file }) => on && file);

/**
 * How the command is to use the project's graph; not at all, if the distribution does not allow it. `setup` has
 * observed the configuration. A graph that is `known` from an earlier build of this process is kept in memory.
 */
export async function incrementalOf(
  session: Session,
  words: readonly string[],
  plugins: readonly PluginEntry[],
  setup: Observer,
  known?: Graph,
): Promise<Incremental | undefined> {
  const { repeatable, lookup, receipt, args = process.argv.slice(2) } = session.program;
  if (!repeatable && !receipt?.record) return undefined;
  const program = receipt?.key ?? lookup?.program ?? programAt(realpathSync.native(process.argv[1] ?? '.'));
  const typed = splitArguments(args);
  const isAsTyped = typed.words.length === words.length;
  const record =
    (isAsTyped && (receipt ?? lookup)?.record) || lookUp(program, { ...typed, words: [...words] }, known);

  const loaded = hasOtherCode(session, plugins) ? await import('./loaded-code.js') : undefined;
  if (loaded && !loaded.canList) return undefined;
  return {
    record,
    setup: JSON.stringify([
      program,
      session.program.name,
      plugins.flatMap(({ on, key, options }) => (on ? [key, options] : [])),
    ]),
    program() {
      loaded?.observeLoadedCode(setup);
      return setup;
    },
  };
}
