import { createContext, Script } from 'node:vm';
import {
  type Build,
  BuildError,
  didYouMean,
  errorCode,
  errorMessage,
  isBuildError,
  type LuaState,
  tokens,
} from '@formwork/core';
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
  pending: (() => Promise<Datum[]>) | undefined;
}

export const noMemory = 'not enough memory';
export class TimedOut extends Error {}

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
  private state!: LuaState;
  private caller: Caller | undefined;
  private readonly context = createContext({});
  private readonly keys = new Map<string, number>();
  private readonly sources = new Map<number, Source>();
  private counter = 0;
  private readonly functions: HostFunction[];

  private constructor(readonly limits: Limits) {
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
    const interpreter = new Interpreter(limits);
    interpreter.state = await chosen.open({
      program: Buffer.from(program),
      host: (request) => interpreter.answer(request),
      memoryLimit: limits.megabytes * mebibyte,
    });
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

  /** The time limit is V8's and not a Lua hook, because a hook cannot stop a pattern match. */
  call(caller: Caller, message: Buffer, milliseconds?: number): Buffer {
    this.caller = caller;
    try {
      if (milliseconds === undefined) return this.state.call(message);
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
      const results = (id > 0 ? (references.byId(id) as HostFunction) : this.functions[-id]!)(...values);
      if (Array.isArray(results)) return encode([true, ...results], references);
      this.caller!.pending = results;
      return encode([undefined], references);
    } catch (error) {
      if (isBuildError(error)) this.failure = error;
      const tooLarge =
        !(error instanceof ScriptError) && error instanceof RangeError && /length/.test(error.message);
      return encode([false, tooLarge ? noMemory : toBytes(errorMessage(error))], references);
    }
  }
}
