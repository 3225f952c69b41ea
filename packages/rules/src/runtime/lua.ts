import { readFileSync } from 'node:fs';
import { type Build, type Json, Limiter, sha256, traceKey } from '@formwork/core';
import { assetUrl } from '../assets.js';
import type { Interpreter } from './interpreter.js';
import { defaultLimits, type Limits, type RulesOptions } from '../language/limits.js';
import type { Printer } from './printer.js';
import type { Modules, Session } from './session.js';

/** Of our traces, and of what the host's libraries compute. Raise it when either changes. */
const version = 1;

let prelude: { program: string; digest: string } | undefined;

/** The prelude's files as one program. Each is a function of the table that they share, and of the host. */
function readPrelude() {
  const parts = [
    'bounded',
    'wire',
    'base',
    'strings',
    'tables',
    'modules',
    'sources',
    'files',
    'requests',
  ].map((name) => {
    const text = readFileSync(assetUrl(`prelude/${name}.lua`), 'utf8');
    return `last = (function(...) ${text}\nend)(P, ...)`;
  });
  const program = `local P, last = {} ${parts.join('\n')} return last`;
  return { program, digest: sha256(program) };
}

/** Lua for one build. No runtime is loaded until a script has to run. */
export class Lua {
  readonly limits: Limits;
  /** Bounds the sessions that are computing, so that a build's memory does not grow with its rules. */
  readonly turns = new Limiter(8);
  /** Sessions that are kept open while their rule's expressions are built. */
  parked = 0;
  private interpreter: Promise<Interpreter> | undefined;

  private constructor(
    private readonly build: Build,
    readonly options: RulesOptions,
  ) {
    this.limits = { ...defaultLimits, ...options };
  }

  static of(build: Build, options: RulesOptions): Lua {
    return build.local(Lua, () => new Lua(build, options));
  }

  /** The runtime is no part of a key: all of them compute the same. */
  traceKey(...parts: readonly (Json | undefined)[]): string {
    return traceKey('lua', version, (prelude ??= readPrelude()).digest, ...parts);
  }

  async session(scripts?: Modules, printer?: Printer): Promise<Session> {
    const [{ Interpreter }, { Session }] = await Promise.all([
      import('./interpreter.js'),
      import('./session.js'),
    ]);
    for (;;) {
      const { program } = (prelude ??= readPrelude());
      const opening = (this.interpreter ??= Interpreter.open(
        this.build,
        this.options.runtime,
        program,
        this.limits,
      ));
      const interpreter = await opening;
      if (!interpreter.broken) return new Session(interpreter, scripts, printer);
      if (this.interpreter === opening) this.interpreter = undefined;
    }
  }
}
