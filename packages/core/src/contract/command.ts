import type { BuildEngine, BuildOptions } from './engine.js';
import type { Task } from './task.js';
import type { Terminal } from './terminal.js';

export interface CommandOption {
  description: string;
  /** The name of its argument in the help, such as `FILE`. Without one the option is a flag. */
  value?: string;
  short?: string;
  multiple?: boolean;
  required?: boolean;
}

export interface CommandContext {
  engine: BuildEngine;
  args: readonly string[];
  options: Readonly<Record<string, string | boolean | string[] | undefined>>;
  terminal: Terminal;
  signal: AbortSignal;
  /** `engine.build`, with this command's signal, terminal and graph. */
  build<T>(work: (task: Task) => Promise<T>, options?: BuildOptions): Promise<T>;
}

export interface Command {
  /** One word, or two for a subcommand: `trust accept`. */
  name: string;
  summary: string;
  /** What follows the name in the help: `LIB --key FILE`. */
  usage?: string;
  options?: Readonly<Record<string, CommandOption>>;
  /** The least and the most arguments, other than options. */
  arity?: readonly [number, number];
  /** Takes its words unparsed. */
  raw?: boolean;
  /**
   * Lets global options follow a `raw` command, as they may any other. These are the options that it reads itself,
   * besides `options`. Each is taken to have a value, and a global option that is spelled the same is left to it.
   */
  ownOptions?: readonly string[];
  /**
   * All it does is one build, which reads and writes through its tasks. The build then uses the project's graph,
   * and is skipped when nothing that it stands on has changed, unless a task was `unrepeatable()`.
   */
  repeatable?: boolean;
  /** Returns the exit code, or nothing for 0. */
  run(context: CommandContext): Promise<number | void>;
}
