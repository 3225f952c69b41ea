import { setImmediate as nextTurn } from 'node:timers/promises';
import { type Context, createContext, Script } from 'node:vm';
import {
  type Build,
  BuildError,
  didYouMean,
  errorCode,
  errorMessage,
  isBuildError,
  Limiter,
  type LuaState,
  tokens,
} from '@formwork/core';
import { type Allowance, stopwatch } from './allowance.js';
import { tableOf } from '../language/datum.js';
import { LuaSyntaxError } from '../language/lexer.js';
import { pureFunctions } from '../language/library.js';
import { type Limits, mebibyte } from '../language/limits.js';
import { rangeIn, type Source } from './source.js';
import { translate } from '../language/translation.js';
import {
  type Datum,
  decode,
  encode,
  type HostFunction,
  type References,
  ScriptError,
  toBytes,
} from '../language/wire.js';

/** The session that a call into Lua belongs to. */
export interface Caller extends References {
  write: HostFunction;
  require: HostFunction;
  use: HostFunction;
  /** Set by a host function whose answer must be waited for. */
  pending: { answer(): Promise<Datum[]>; free: boolean } | undefined;
  readonly allowance: Allowance;
}

export const noMemory = 'not enough memory';
export class TimedOut extends Error {}

/** Milliseconds after which a script pauses, so that the build can see to its steps and to an interrupt. */
const slice = 25;
const invocation = new Script('call()');

export function findRuntime(build: Build, name: string | undefined) {
  const runtimes = build.host.all(tokens.luaRuntime);
  const runtime =
    runtimes.find((each) => each.name === (name ?? 'wasmoon')) ?? (name ? undefined : runtimes[0]);
  if (runtime) return runtime;
  const names = runtimes.map((each) => each.name);
  throw new BuildError({
    message: name ? `there is no Lua runtime named ${name}` : 'no plugin provides a Lua runtime',
    hint:
      names.length > 0
        ? (didYouMean(name ?? '', names) ?? `Use one of: ${names.join(', ')}.`)
        : 'Switch lua-wasmoon or lua-fengari on in the configuration.',
  });
}

/** One Lua state that runs the prelude. The sessions of a build share it, and so each script is compiled once. */
export class Interpreter {
  /** A call was cut short, so the state cannot be used again. */
  broken = false;
  readonly sourcesByName = new Map<string, Source>();
  /** A failure that the Lua error on its way out stands for. */
  failure: BuildError | undefined;
  /** Held while a script computes, pauses included, so that only one at a time is using up memory. */
  readonly turn = new Limiter(1);
  private pauseAt = 0;
  private state!: LuaState;
  private caller: Caller | undefined;
  private context: Context | undefined;
  private readonly keys = new Map<string, number>();
  private readonly sources = new Map<number, Source>();
  private counter = 0;
  private readonly functions: HostFunction[];

  private constructor(
    private readonly build: Pick<Build, 'checkInterrupted'>,
    readonly limits: Limits,
    private readonly pauses: boolean,
  ) {
    const library = tableOf({
      ...pureFunctions,
      memoryLimit: limits.megabytes * mebibyte,
      source: (key) => this.translated(key as number),
      write: (...args) => this.caller!.write(...args),
      require: (...args) => this.caller!.require(...args),
      use: (...args) => this.caller!.use(...args),
    });
    this.functions = [() => [library]];
  }

  static async open(build: Build, runtime: string | undefined, program: string, limits: Limits) {
    const chosen = findRuntime(build, runtime);
    build.emit({ type: 'log', level: 'debug', message: `starting the Lua runtime ${chosen.name}` });
    const interpreter = new Interpreter(build, limits, chosen.pauses ?? false);
    interpreter.state = await chosen.open({
      program: Buffer.from(program),
      host: (request) => interpreter.answer(request),
      memoryLimit: limits.megabytes * mebibyte,
      // A script that is about to wait for an answer must not pause first, or the pause would be given it.
      shouldPause: () => !interpreter.caller?.pending && performance.now() > interpreter.pauseAt,
    });
    interpreter.pauseAt = performance.now() + slice;
    return interpreter;
  }

  nextId(): number {
    return ++this.counter;
  }

  /** The number by which the prelude asks for a source. It does not keep one with a negative number. */
  keyOf(source: Source, once = false): number {
    const key = this.keys.get(source.digest) ?? this.nextId() * (once ? -1 : 1);
    if (!once) this.keys.set(source.digest, key);
    this.sources.set(key, source);
    this.sourcesByName.set(toBytes(source.name), source);
    return key;
  }

  /** To be awaited before a script that has paused goes on. */
  async afterPause(): Promise<void> {
    await nextTurn();
    this.build.checkInterrupted();
    this.pauseAt = performance.now() + slice;
  }

  /** A runtime that does not pause is cut short by V8 after `milliseconds`. */
  call(caller: Caller, message: Buffer, milliseconds?: number): Buffer {
    this.caller = caller;
    try {
      if (milliseconds === undefined || this.pauses) return this.state.call(message);
      this.context ??= createContext({});
      this.context.call = () => this.state.call(message);
      return invocation.runInContext(this.context, {
        timeout: Math.max(1, Math.ceil(milliseconds)),
      }) as Buffer;
    } catch (error) {
      this.broken = true;
      throw errorCode(error) === 'ERR_SCRIPT_EXECUTION_TIMEOUT' ? new TimedOut() : error;
    }
  }

  private translated(key: number): Datum[] {
    const source = this.sources.get(key)!;
    try {
      return [toBytes(translate(source.text)), toBytes(source.name)];
    } catch (error) {
      if (!(error instanceof LuaSyntaxError)) throw error;
      throw new BuildError({ message: error.message, location: rangeIn(source, error.start, error.end) });
    }
  }

  // The prelude's own functions are numbered from 0 down, and a session's from 1 up.
  private readonly shared: References = {
    idOf: (value) => 1 - this.functions.push(value as HostFunction),
    byId: () => undefined,
  };

  private answer(request: Buffer): Buffer {
    const references = this.caller ?? this.shared;
    try {
      const values = decode(request, references);
      const id = values.shift() as number;
      // The library's functions are part of the script's computing. A session's, such as glob, are the host's work.
      const allowance = id > 0 ? this.caller!.allowance : undefined;
      const elapsed = allowance?.isFree(request) ? stopwatch() : undefined;
      const results = (id > 0 ? (references.byId(id) as HostFunction) : this.functions[-id]!)(...values);
      const ready = Array.isArray(results);
      if (!ready) this.caller!.pending = { answer: results, free: elapsed !== undefined };
      const reply = encode(ready ? [true, ...results] : [undefined], references);
      allowance?.received(reply);
      if (elapsed) allowance!.spend(-elapsed());
      return reply;
    } catch (error) {
      if (isBuildError(error)) this.failure = error;
      const tooLarge =
        !(error instanceof ScriptError) && error instanceof RangeError && /length/.test(error.message);
      return encode([false, tooLarge ? noMemory : toBytes(errorMessage(error))], references);
    }
  }
}
