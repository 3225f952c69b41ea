import { resolve } from 'node:path';
import {
  type CommandContext,
  findCommand,
  type Graph,
  type Observations,
  Observer,
  tokens,
  UsageError,
} from '@formwork/core';
import { execute, reportFailure } from '../session/execution.js';
import { hasOtherCode, incrementalOf } from '../session/incremental.js';
import { assemble, type Session } from '../session/session.js';
import { showPath } from '../terminal/diagnostic-text.js';
import { printable } from '../terminal/printable.js';
import { SourceWatcher } from './source-watcher.js';

/** One run of the command, and what it stood on. */
interface Round {
  code: number;
  sources: SourceWatcher;
  /** The plugins' code, which this process cannot load again. */
  loaded?: Observations | undefined;
  graph?: Graph | undefined;
}

/** Runs the command with the configuration as it is now. */
async function round(session: Session, words: readonly string[], known: Graph | undefined): Promise<Round> {
  const setup = new Observer(process.env);
  const loaded = new Observer(process.env);
  const sourcesOfBuilds: (() => { observations: Observations[] })[] = [];
  const outputs: string[] = [];
  let [code, graph, watchesCode] = [0, known, true];
  try {
    const { engine, plugins } = await assemble(session, setup);
    watchesCode = hasOtherCode(session, plugins);
    engine.on((event) => {
      if (event.type === 'result' && event.destination) {
        const { destination, value } = event;
        for (const { path } of value.kind === 'tree' ? value.tree : [{ path: '' }])
          outputs.push(resolve(destination, path));
      }
      if (event.type === 'autofix') outputs.push(event.file);
      // Listing them takes time in a large project, so it waits until the user has the result.
      if (event.type === 'build-end') sourcesOfBuilds.push(event.sources);
    });
    const incremental = await incrementalOf(session, words, { engine, plugins }, setup, known);
    graph = incremental?.record.survey.graph;
    code = await execute(session, engine, words, incremental);
  } catch (error) {
    code = reportFailure(session, error);
  }
  const listing = watchesCode ? await import('../session/loaded-code.js') : undefined;
  if (listing?.canList) listing.observeLoadedCode(loaded);
  const observations = sourcesOfBuilds.flatMap((each) => each().observations);
  const sources = new SourceWatcher(
    observations.concat(setup.observed ?? [], loaded.observed ?? []),
    outputs,
  );
  return { code, sources, loaded: loaded.observed, graph };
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
  const nextChange = async (sources: SourceWatcher, ok: boolean) => {
    if (signal.aborted) return false;
    announce('watching for changes (Ctrl-C stops)', { type: 'watch-idle', ok });
    const path = await sources.next(signal);
    if (path !== undefined)
      announce(`${showPath(path, reporter.origin)} changed`, { type: 'watch-change', path });
    return path !== undefined;
  };
  for (let last: Round | undefined; ;) {
    const isFirst = last === undefined;
    const { code, sources, loaded } = (last = await round(session, words, last?.graph));
    // No edit mends the command line.
    if (isFirst && code === 2) return code;
    if (!(await nextChange(sources, code === 0))) return 0;
    if (loaded && new SourceWatcher([loaded], []).changed() !== undefined)
      return (await import('./restart.js')).restart(session, loaded, (code) => nextChange(code, false));
  }
}
