import type { BuildEngine, BuildOptions } from '../contract/engine.js';
import type { BuildEvent, EventBody } from '../contract/event.js';
import type { Host, Plugin } from '../contract/host.js';
import { tokens } from '../contract/services.js';
import type { Task } from '../contract/task.js';
import type { Terminal } from '../contract/terminal.js';
import { completeSettings, type Settings, type SettingsInput } from '../system/settings.js';
import { runBuild } from './building.js';
import { findCommand, parseCommand } from './command-words.js';
import { PluginHost } from './host.js';
import { untrackedOf } from './untracked.js';

const standardOutput: Terminal = {
  write: (data) =>
    new Promise((resolve, reject) => process.stdout.write(data, (e) => (e ? reject(e) : resolve()))),
  confirm: () => Promise.resolve(undefined),
  json: false,
};

/** Not a private member, which would keep the `BuildEngine` that a command is given from passing for an `Engine`. */
const listenersOf = new WeakMap<Engine, Set<(event: BuildEvent) => void>>();

/** `BuildEngine` describes its members. */
export class Engine implements BuildEngine {
  constructor(readonly host: Host) {
    listenersOf.set(this, new Set());
  }

  get settings(): Settings {
    return this.host.settings;
  }

  on(listener: (event: BuildEvent) => void): () => void {
    const listeners = listenersOf.get(this)!.add(listener);
    return () => listeners.delete(listener);
  }

  readonly emit = (body: EventBody): void => {
    const event = Object.assign(body, { time: process.uptime() * 1000 });
    for (const listener of listenersOf.get(this)!) listener(event);
  };

  async derive(settings: SettingsInput): Promise<Engine> {
    const directories = { ...this.settings.directories, ...settings.directories };
    const engine = await createEngine(this.host.plugins, { ...this.settings, ...settings, directories });
    engine.on(this.emit);
    return engine;
  }

  async run(words: readonly string[], options: BuildOptions = {}): Promise<number> {
    const command = findCommand(this.host.all(tokens.command), words);
    const { signal = new AbortController().signal, terminal = standardOutput } = options;
    const isTracked = command.repeatable && !untrackedOf(this.host).commands.has(command);
    const common = {
      ...options,
      signal,
      terminal,
      ...(!isTracked && { incremental: undefined, receipt: undefined }),
    };
    const code = await command.run({
      ...parseCommand(command, words),
      engine: this,
      terminal,
      signal,
      build: (work, more) => this.build(work, { ...common, ...more }),
    });
    return code ?? 0;
  }

  async build<T>(work: (task: Task) => Promise<T>, options: BuildOptions = {}): Promise<T> {
    const { signal = new AbortController().signal, terminal = standardOutput } = options;
    return runBuild(this.host, this.emit, work, { ...options, signal, terminal });
  }
}

export async function createEngine(
  plugins: readonly Plugin[],
  settings: SettingsInput = {},
): Promise<Engine> {
  const host = new PluginHost(completeSettings(settings));
  for (const plugin of plugins) await host.use(plugin);
  return new Engine(host);
}
