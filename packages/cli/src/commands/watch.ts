import { resolve } from 'node:path';
import {
  type CommandContext,
  findCommand,
  type Observations,
  Observer,
  tokens,
  UsageError,
} from '@formwork/core';
import { showPath } from '../terminal/diagnostic-text.js';
import { execute, reportFailure } from '../session/execution.js';
import { printable } from '../terminal/printable.js';
import { assemble, type Session } from '../session/session.js';
import { SourceWatcher } from './source-watcher.js';

/** Runs the command once, with the configuration as it is now, and returns its exit code and what it stood on. */
async function round(session: Session, words: readonly string[]) {
  const premises = new Observer(process.env);
  let observations: Observations[] = [];
  const outputs: string[] = [];
  let code: number;
  try {
    const { engine } = await assemble(session, premises);
    engine.on((event) => {
      if (event.type === 'result' && event.destination) {
        const { destination, value } = event;
        for (const { path } of value.kind === 'tree' ? value.tree : [{ path: '' }])
          outputs.push(resolve(destination, path));
      }
      if (event.type === 'build-end') observations = observations.concat(event.sources().observations);
    });
    code = await execute(session, engine, words);
  } catch (error) {
    code = reportFailure(session, error);
  }
  return { code, sources: new SourceWatcher(observations.concat(premises.observed ?? []), outputs) };
}

export async function watchCommand(
  { engine, args: words }: CommandContext,
  session: Session,
): Promise<number> {
  const { screen, reporter, options } = session;
  if (findCommand(engine.host.all(tokens.command), words).name === 'watch') {
    throw new UsageError({ message: 'watch cannot watch itself', hint: 'Give it a command that builds.' });
  }
  const signal = AbortSignal.any([session.signal, screen.closed]);
  const announce = (line: string, event: object) => {
    if (options.json) screen.record({ ...event, time: Math.round(process.uptime() * 1000) });
    reporter.say(screen.style.dim(printable(line)));
  };
  for (let first = true; ; first = false) {
    const { code, sources } = await round(session, words);
    // No edit mends the command line.
    if (first && code === 2) return code;
    if (signal.aborted) return 0;
    announce('watching for changes (Ctrl-C stops)', { type: 'watch-idle', ok: code === 0 });
    const path = await sources.next(signal);
    if (path === undefined) return 0;
    announce(`${showPath(path, reporter.origin)} changed`, { type: 'watch-change', path });
  }
}
