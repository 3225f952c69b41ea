import { BuildError, errorMessage, type JsonObject } from '@formwork/core';
import { textArgument, toJson } from '../language/datum.js';
import { Allowance, stopwatch } from './allowance.js';
import { type Caller, type Interpreter, noMemory, TimedOut } from './interpreter.js';
import type { Printer } from './printer.js';
import { outOfMemory, outOfTime, scriptFailure } from './script-failure.js';
import { lineIn, type Source } from './source.js';
import {
  type Datum,
  decode,
  encode,
  type Handle,
  type HostFunction,
  ScriptError,
  sessionPrefix,
  type Table,
  toBytes,
  toText,
} from '../language/wire.js';

/** What a script can `require`. */
export interface Modules {
  readonly modules: ReadonlyMap<string, { source: Source }>;
  readonly rules: ReadonlyMap<string, unknown>;
  /** All that a script can learn by requiring this id. */
  fingerprint(id: string): string;
  describeMissing(id: string): string;
}

/** One `Rule.use`. */
export type Use = { id: string; document: JsonObject };

/** The interpreter was broken by another session. */
export class SessionLost extends BuildError {
  constructor(source: Source) {
    super({ message: `${source.name} could not go on, because another script had to be stopped` });
  }
}

/** Globals and loaded modules of its own, so that no request can affect another. */
export class Session implements Caller {
  /** Each id given to `require`, and what it stood for. */
  readonly needs: Record<string, string> = {};
  readonly uses: Use[] = [];
  pending: Caller['pending'];
  readonly allowance: Allowance;
  private readonly id: number;
  private readonly references: (Handle | HostFunction)[] = [];
  private readonly ids = new Map<Handle | HostFunction, number>();

  /** A session without `scripts` is a scan. */
  constructor(
    readonly interpreter: Interpreter,
    private readonly scripts?: Modules,
    private readonly printer?: Printer,
  ) {
    this.id = interpreter.nextId();
    this.allowance = new Allowance(interpreter.limits.seconds);
  }

  idOf(value: Handle | HostFunction): number {
    if (!this.ids.has(value)) this.ids.set(value, this.references.push(value));
    return this.ids.get(value)!;
  }

  byId(id: number) {
    return this.references[id - 1];
  }

  readonly write: HostFunction = (bytes) =>
    this.printer?.add(bytes as string) ? () => this.printer!.flush().then(() => []) : [];

  readonly require: HostFunction = (name, version) => {
    const id = `${textArgument(name, 'the name')}@${textArgument(version, 'the version')}`;
    this.needs[id] = this.scripts!.fingerprint(id);
    const module = this.scripts!.modules.get(id);
    if (!module && !this.scripts!.rules.has(id)) throw new ScriptError(this.scripts!.describeMissing(id));
    return [module && this.interpreter.keyOf(module.source)];
  };

  readonly use: HostFunction = (id, request) => {
    const document = toJson(request, 'the request', new Set(['']));
    if (Array.isArray(document))
      throw new ScriptError('a request has named fields, as in Rule.use { a = 1 }');
    this.uses.push({ id: id as string, document: document as JsonObject });
    return [];
  };

  /** Makes one of the prelude's requests. `source` is blamed for what has no better place. */
  async request(source: Source, ...request: Datum[]): Promise<Datum[]> {
    this.allowance.startRequest();
    try {
      for (let message = request; ; message = ['resume', ...(await this.finishPending())]) {
        const results = await this.interpreter.turn.run(() => this.compute(source, message));
        if (results) return results;
      }
    } finally {
      await this.flush();
    }
  }

  async flush(): Promise<void> {
    await this.printer?.flush();
  }

  close(): void {
    if (!this.interpreter.broken) this.interpreter.call(this, encode([], this, sessionPrefix(this.id, 'x')));
  }

  /** Runs the script until it has its results, or waits for the host. */
  private async compute(source: Source, first: Datum[]): Promise<Datum[] | undefined> {
    const { interpreter, allowance } = this;
    interpreter.failure = this.pending = undefined;
    for (let message = first; ; message = ['resume']) {
      if (interpreter.broken) throw new SessionLost(source);
      const [status, ...results] = this.send(source, message);
      if (status === 'done') return results;
      if (status === 'failed')
        throw scriptFailure(interpreter, source, toText(results[0] as string), results[1] as Table);
      if (allowance.left <= 0) {
        const [, stack] = this.send(source, ['stop'], true);
        throw outOfTime(interpreter, source, allowance.seconds, stack as Table);
      }
      if (this.pending) return undefined;
      await interpreter.afterPause();
    }
  }

  private send(source: Source, message: Datum[], stopping = false): Datum[] {
    const { interpreter, allowance } = this;
    const bytes = encode(message, this, sessionPrefix(this.id, this.scripts ? 'l' : 's'));
    allowance.received(bytes);
    const elapsed = stopwatch();
    try {
      const reply = interpreter.call(this, bytes, stopping ? undefined : allowance.left);
      allowance.spend(elapsed());
      return decode(reply, this);
    } catch (error) {
      if (error instanceof TimedOut) throw outOfTime(interpreter, source, allowance.seconds);
      if (errorMessage(error).includes(noMemory)) throw outOfMemory(interpreter, source);
      throw new BuildError({
        message: `${source.name} failed: ${errorMessage(error)}`,
        location: lineIn(source, 1),
      });
    }
  }

  private async finishPending(): Promise<Datum[]> {
    const { answer, free } = this.pending!;
    const elapsed = free ? undefined : stopwatch();
    try {
      return [true, ...(await answer())];
    } catch (error) {
      if (error instanceof ScriptError) return [false, toBytes(error.message)];
      throw error;
    } finally {
      this.allowance.spend(elapsed?.() ?? 0);
    }
  }
}
