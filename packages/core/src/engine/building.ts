// One build from start to end.
import { setMaxListeners } from 'node:events';
import type { BuildOptions } from '../contract/engine.js';
import type { EventBody } from '../contract/event.js';
import type { Host } from '../contract/host.js';
import type { Task } from '../contract/task.js';
import type { Terminal } from '../contract/terminal.js';
import { isLostBlob } from '../model/lost-blob.js';
import { Interruption } from '../system/interruption.js';
import { Warnings } from '../system/warnings.js';
import { actionsOf, failureOf, graphOf, sourcesOf } from './account.js';
import { Attempt, type BuildState } from './attempt.js';
import { incrementalOf, recall, remember } from './remembering.js';

export async function runBuild<T>(
  host: Host,
  emitToListeners: (event: EventBody) => void,
  work: (task: Task) => Promise<T>,
  options: BuildOptions & { signal: AbortSignal; terminal: Terminal },
): Promise<T> {
  const started = process.uptime();
  const { signal, terminal } = options;
  setMaxListeners(0, signal);
  let attempt: Attempt;
  let results: object[] = [];
  let ids = 0;

  const emit = (event: EventBody) => {
    if (event.type === 'result') results.push({ ...event, value: undefined, time: undefined });
    // A program that had the terminal may have written anything.
    if (event.type === 'terminal') attempt.scheduler.wrote();
    emitToListeners(event);
  };
  const state: BuildState = {
    host,
    interruption: new Interruption(signal),
    terminal,
    ignoresCache: options.ignoreCache ?? options.fresh ?? false,
    rebuilds: options.rebuild ?? false,
    keepGoing: options.keepGoing ?? host.settings.keepGoing,
    summary: { ran: 0, cached: 0, failed: 0, downloaded: 0, milliseconds: 0 },
    lost: new Set(),
    warnings: new Warnings(
      (diagnostic) => {
        attempt.scheduler.root?.unrepeatable();
        emit({ type: 'warning', diagnostic });
      },
      (message) => emit({ type: 'log', level: 'info', message }),
    ),
    emit,
    nextId: () => ++ids,
  };
  const { summary } = state;
  const incremental = incrementalOf(host, options);

  const record = () => {
    // Before the graph takes in the new records.
    if (attempt.ok) summary.cached = Math.max(0, actionsOf(attempt) - summary.ran - summary.failed);
    if (incremental) remember(attempt, incremental, attempt.ok ? results : undefined);
  };

  emit({ type: 'build-start' });
  attempt = new Attempt(state, incremental && recall(host, incremental, true));
  let value = await attempt.evaluate(work, record);
  while (!signal.aborted && noteLosses(attempt)) {
    state.warnings.inform('a stored file is missing or damaged; checking what else is, and making it again');
    [summary.cached, results] = [0, []];
    attempt = new Attempt(state, incremental && recall(host, incremental, false));
    value = await attempt.evaluate(work, record);
  }

  const { ok } = attempt;
  incremental?.record.survey.graph.close();
  summary.milliseconds = (process.uptime() - started) * 1000;
  emit({ type: 'build-end', ok, summary, graph: () => graphOf(attempt), sources: () => sourcesOf(attempt) });
  attempt.checkInterrupted();
  if (ok) return value as T;
  throw failureOf(attempt);
}

/** Whether the attempt missed a blob that no earlier one had. */
function noteLosses({ errors, lost }: Attempt): boolean {
  const before = lost.size;
  for (const error of errors) if (isLostBlob(error)) lost.add(error.blob.sha256);
  return lost.size > before;
}
