import type { CommandRecord } from '../graph/command-record.js';
import type { Receipt } from '../receipt/receipt.js';
import type { Observer } from '../system/observer.js';
import type { Settings, SettingsInput } from '../system/settings.js';
import type { BuildEvent, EventBody } from './event.js';
import type { Host } from './host.js';
import type { Task } from './task.js';
import type { Terminal } from './terminal.js';

/** How a build uses a project's graph. */
export interface Incremental {
  /** From `lookUpCommand`. */
  record: CommandRecord;
  /** All that tells this engine from another with the same settings and plugin names, such as the plugins' options. */
  setup?: string | undefined;
  /**
   * What the running program was made from: its code and its configuration. A change in it runs every task again.
   * It is asked for as the build ends, since plugins load their code on first use.
   */
  program?(): Observer | undefined;
}

export interface BuildOptions {
  /** Aborting it stops the functions that are running, and the build throws `Cancelled`. */
  signal?: AbortSignal | undefined;
  terminal?: Terminal | undefined;
  /** Run every action, and keep none of their traces. */
  ignoreCache?: boolean | undefined;
  /** Run every action, and let the new results replace those that are cached. */
  rebuild?: boolean | undefined;
  /** As `settings.keepGoing`, for this build alone. */
  keepGoing?: boolean | undefined;
  /** The build then takes what still holds from the graph, and adds what it does. */
  incremental?: Incremental | undefined;

  /** @deprecated The same as `ignoreCache`. */
  fresh?: boolean | undefined;
  /** @deprecated Use `incremental`. */
  receipt?: Receipt | undefined;
  /** @deprecated Use `incremental.program`. */
  premises?: Observer | undefined;
}

/** Plugins and settings, ready to run commands. */
export interface BuildEngine {
  readonly host: Host;
  readonly settings: Settings;
  readonly emit: (body: EventBody) => void;
  /** Returns a function that stops the listening. */
  on(listener: (event: BuildEvent) => void): () => void;
  /** An engine with the same plugins and listeners, and some other settings. */
  derive(settings: SettingsInput): Promise<BuildEngine>;
  /** Runs a command, given as the words after the global options, and returns its exit code. */
  run(words: readonly string[], options?: BuildOptions): Promise<number>;
  /** Evaluates `work` as the root of a task graph. Throws one `BuildError` with all that failed. */
  build<T>(work: (task: Task) => Promise<T>, options?: BuildOptions): Promise<T>;
}
