import { BuildError, type Diagnostic, errorMessage, type JsonObject } from '@formwork/core';
import { itemsOf, textArgument, toJson } from '../language/datum.js';
import { type Caller, type Interpreter, noMemory, TimedOut } from './interpreter.js';
import type { Printer } from './printer.js';
import type { Scripts } from '../scripts/scripts.js';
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

/** One `Rule.use`. */
export type Use = { id: string; document: JsonObject };

/** The interpreter was broken by another session. */
export class SessionLost extends BuildError {
  constructor(source: Source) {
    super({ message: `${source.name} could not go on, because another script had to be stopped` });
  }
}

/** Fresh globals and freshly loaded modules, so that no request can affect another. */
export class Session implements Caller {
  /** Each id given to `require`, and what it stood for. */
  readonly needs: Record<string, string> = {};
  readonly uses: Use[] = [];
  pending: Caller['pending'];
  private readonly id: number;
  private readonly references: (Handle | HostFunction)[] = [];
  private readonly ids = new Map<Handle | HostFunction, number>();

  /** A session without `scripts` is a scan. */
  constructor(
    readonly interpreter: Interpreter,
    private readonly scripts?: Scripts,
    private readonly printer?: Printer,
  ) {
    this.id = interpreter.nextId();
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
    const { interpreter } = this;
    let milliseconds = interpreter.limits.seconds * 1000;
    try {
      for (let message = request; ;) {
        if (interpreter.broken) throw new SessionLost(source);
        const started = performance.now();
        const [status, ...results] = this.send(source, message, milliseconds);
        if (status === 'done') return results;
        if (status === 'failed')
          throw this.failure(source, toText(results[0] as string), results[1] as Table);
        milliseconds -= performance.now() - started;
        if (milliseconds <= 0) throw this.pastLimit(source, 'time');
        message = ['resume', ...(await this.finishPending())];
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

  private send(source: Source, message: Datum[], milliseconds: number): Datum[] {
    const bytes = encode(message, this, sessionPrefix(this.id, this.scripts ? 'l' : 's'));
    this.interpreter.failure = undefined;
    try {
      return decode(this.interpreter.call(this, bytes, milliseconds), this);
    } catch (error) {
      if (error instanceof TimedOut) throw this.pastLimit(source, 'time');
      if (errorMessage(error).includes(noMemory)) throw this.pastLimit(source, 'memory');
      throw new BuildError({
        message: `${source.name} failed: ${errorMessage(error)}`,
        location: lineIn(source, 1),
      });
    }
  }

  private async finishPending(): Promise<Datum[]> {
    try {
      return [true, ...(await this.pending!())];
    } catch (error) {
      if (error instanceof ScriptError) return [false, toBytes(error.message)];
      throw error;
    }
  }

  private pastLimit(source: Source, what: 'time' | 'memory'): BuildError {
    const { seconds, megabytes } = this.interpreter.limits;
    const [limit, cause, option] =
      what === 'time'
        ? [`${seconds} s`, 'an endless loop, or a pattern that backtracks', 'seconds']
        : [`${megabytes} MiB`, 'a table or a string that grows without end', 'megabytes'];
    return new BuildError({
      message: `the script ${source.name} was stopped at the ${what} limit of ${limit}`,
      hint: `Look for ${cause}. The option \`${option}\` of the rules plugin sets the limit.`,
    });
  }

  private failure(source: Source, text: string, stack: Table): BuildError {
    const { failure, sourcesByName } = this.interpreter;
    if (failure?.message === text) return failure;
    if (text === noMemory) return this.pastLimit(source, 'memory');
    const frames = (itemsOf(stack) as Table[]).map((frame) => ({
      chunk: frame.get('chunk') as string,
      line: frame.get('line') as number,
      name: frame.get('name') as string | undefined,
    }));
    const top = frames.find(({ chunk }) => sourcesByName.has(chunk));
    const diagnostic: Diagnostic = {
      message: text,
      location: top && lineIn(sourcesByName.get(top.chunk)!, top.line),
    };
    // The runtime's own messages start with a place, in which a long name is cut short.
    const [, name, line, rest] = /^(.+?):(\d+): (.*)$/s.exec(text) ?? [];
    const candidates = [top && sourcesByName.get(top.chunk), ...sourcesByName.values()];
    const named = name && candidates.find((each) => each?.name.startsWith(name.replace(/\ufffd$/, '')));
    if (named) Object.assign(diagnostic, { message: rest, location: lineIn(named, Number(line)) });
    diagnostic.location ??= lineIn(source, 1);
    const traceback = frames.map(
      ({ chunk, line, name }) => `  ${toText(chunk)}:${line}${name ? `: in ${name}` : ''}`,
    );
    if (frames.length > 0)
      diagnostic.details = ['stack traceback:', ...traceback.filter((each, i) => each !== traceback[i - 1])];
    return new BuildError(diagnostic);
  }
}
