import { Build, type BuildState } from './build.js';
import { findCommand, parseCommand, type Terminal } from '../contract/command.js';
import { BuildError, Cancelled, diagnosticsOf, isBuildError, UsageError } from '../model/diagnostic.js';
import type { BuildEvent, EventBody } from '../contract/event.js';
import { Host, type Plugin } from './host.js';
import { Memo } from '../graph/memo.js';
import { ReceiptWriter } from '../graph/receipt-writer.js';
import type { Observer } from '../graph/observer.js';
import { markUsed, type Receipt } from '../graph/receipt.js';
import { tokens } from '../contract/services.js';
import { completeSettings, type Settings, type SettingsInput } from '../system/settings.js';
import { isLostBlob } from '../store/store.js';
import type { Task } from '../contract/task.js';

export interface BuildOptions {
  /** Aborting it stops the functions that are running, and the build throws `Cancelled`. */
  signal?: AbortSignal | undefined;
  terminal?: Terminal | undefined;
  /** Run every action, and keep none of their traces. */
  fresh?: boolean | undefined;
  /** From `checkReceipt`. The build takes what still holds from it, and writes the next one. */
  receipt?: Receipt | undefined;
  /** What was read to set the engine up, such as the configuration. A change in it voids the receipt. */
  premises?: Observer | undefined;
}

const standardOutput: Terminal = {
  write: (data) =>
    new Promise((resolve, reject) => process.stdout.write(data, (e) => (e ? reject(e) : resolve()))),
  confirm: () => Promise.resolve(undefined),
  json: false,
};

/** Plugins and settings, ready to run commands. */
export class Engine {
  private readonly listeners = new Set<(event: BuildEvent) => void>();

  constructor(readonly host: Host) {}

  get settings(): Settings {
    return this.host.settings;
  }

  /** Returns a function that stops the listening. */
  on(listener: (event: BuildEvent) => void): () => void {
    this.listeners.add(listener);
    return () => this.listeners.delete(listener);
  }

  readonly emit = (body: EventBody): void => {
    const event = Object.assign(body, { time: process.uptime() * 1000 });
    for (const listener of this.listeners) listener(event);
  };

  /** An engine with the same plugins and listeners, and some other settings. */
  async derive(settings: SettingsInput): Promise<Engine> {
    const directories = { ...this.settings.directories, ...settings.directories };
    const engine = await createEngine(this.host.plugins, { ...this.settings, ...settings, directories });
    engine.on(this.emit);
    return engine;
  }

  /** Runs a command, given as the words after the global options, and returns its exit code. */
  async run(words: readonly string[], options: BuildOptions = {}): Promise<number> {
    const command = findCommand(this.host.all(tokens.command), words);
    const { signal = new AbortController().signal, terminal = standardOutput } = options;
    const receipt = command.repeatable ? options.receipt : undefined;
    const code = await command.run({
      ...parseCommand(command, words),
      engine: this,
      terminal,
      signal,
      build: (work, more) => this.build(work, { ...options, signal, terminal, receipt, ...more }),
    });
    return code ?? 0;
  }

  /** Evaluates `work` as the root of a task graph. Throws one `BuildError` with all that failed. */
  async build<T>(work: (task: Task) => Promise<T>, options: BuildOptions = {}): Promise<T> {
    const started = process.uptime();
    let ids = 0;
    const state: BuildState = {
      host: this.host,
      signal: options.signal ?? new AbortController().signal,
      terminal: options.terminal ?? standardOutput,
      fresh: options.fresh ?? false,
      summary: { ran: 0, cached: 0, failed: 0, downloaded: 0, milliseconds: 0 },
      lost: new Set(),
      warned: new Set(),
      emit: this.emit,
      nextId: () => ++ids,
    };
    const observable = this.host.plugins.every((plugin) => plugin.repeatable);
    const receipt =
      observable && !state.fresh && this.settings.invalidations.length === 0 ? options.receipt : undefined;

    this.emit({ type: 'build-start' });
    let build = new Build(state, receipt && Memo.read(receipt));
    if (receipt?.previous) markUsed(receipt.file);
    let outcome = await evaluate(build, work);
    while (!state.signal.aborted && noteLosses(build)) {
      this.emit({
        type: 'log',
        level: 'info',
        message: 'a stored file is missing or damaged; checking what else is, and making it again',
      });
      state.summary.cached = 0;
      build = new Build(state, undefined);
      outcome = await evaluate(build, work);
    }

    const { summary } = state;
    const ok = outcome !== undefined && build.errors.size === 0 && !state.signal.aborted;
    if (ok) summary.cached = Math.max(0, finish(build, receipt, options.premises) - summary.ran);
    summary.milliseconds = (process.uptime() - started) * 1000;
    this.emit({
      type: 'build-end',
      ok,
      summary,
      graph: () => graphOf(build),
      sources: () => sourcesOf(build),
    });
    build.checkInterrupted();
    if (ok) return outcome!.value;
    throw combine([...build.errors]);
  }
}

export async function createEngine(
  plugins: readonly Plugin[],
  settings: SettingsInput = {},
): Promise<Engine> {
  const host = new Host(completeSettings(settings));
  for (const plugin of plugins) await host.use(plugin);
  return new Engine(host);
}

async function evaluate<T>(
  build: Build,
  work: (task: Task) => Promise<T>,
): Promise<{ value: T } | undefined> {
  try {
    await build.open();
    return { value: await build.scheduler.need(undefined, { key: 'command' }, work) };
  } catch (error) {
    build.fail(error);
    return undefined;
  } finally {
    await build.scheduler.idle();
    await build.close();
  }
}

/** Whether the build missed a blob that no earlier attempt had. */
function noteLosses({ errors, lost }: Build): boolean {
  const before = lost.size;
  for (const error of errors) if (isLostBlob(error)) lost.add(error.blob.sha256);
  return lost.size > before;
}

/** Writes the receipt, if the build may have one, and returns the number of actions that the build stands on. */
function finish(build: Build, receipt: Receipt | undefined, premises: Observer | undefined): number {
  const { finished, memo, failed } = build.scheduler;
  if (!receipt || failed) return finished.reduce((sum, task) => sum + task.actions, 0);
  const writer = new ReceiptWriter(finished, memo, build.restamps);
  writer.observe(-1, premises?.observed);
  try {
    if (build.repeatable) writer.write(receipt);
  } catch {
    // The last receipt, if there is one, still says truly what it observed.
  }
  return writer.actions;
}

function combine(errors: readonly unknown[]): Error {
  if (errors.length === 0) return new Cancelled('the build was given up');
  const all = errors.flatMap((error) =>
    isLostBlob(error)
      ? [
          {
            message: error.message,
            hint: 'It went again as soon as it was made. Check the disk with `formwork store check`.',
          },
        ]
      : diagnosticsOf(error),
  );
  const distinct = [...new Map(all.map((each) => [JSON.stringify(each), each])).values()];
  return errors.every((error) => isBuildError(error) && error.usage)
    ? new UsageError(distinct)
    : new BuildError(distinct);
}

function graphOf({ scheduler }: Build) {
  return [...scheduler.tasks.values()].map(({ key, label, dependencies }) => ({
    key,
    label,
    dependencies: [...(dependencies ?? [])].map((dependency) => dependency.key),
  }));
}

function sourcesOf({ scheduler }: Build) {
  const observed = [...scheduler.tasks.values()].flatMap((task) => task.observed ?? []);
  return {
    files: [...new Set(observed.flatMap(({ files }) => files.map(([path]) => path)))],
    directories: [...new Set(observed.flatMap(({ listings }) => listings.map(({ path }) => path)))],
    observations: observed,
  };
}
