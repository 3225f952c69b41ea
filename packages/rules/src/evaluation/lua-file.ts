// Runs a Lua file for another plugin, which gives it its globals. assets/rules/prelude/files.lua is the other end.
import { join } from 'node:path';
import {
  BuildError,
  type Diagnostic,
  didYouMean,
  exactSubpath,
  isBuildError,
  type LuaFiles,
  type LuaFunction,
  type Task,
} from '@formwork/core';
import { fromJson, itemsOf, tableOf, toJson } from '../language/datum.js';
import type { RulesOptions } from '../language/limits.js';
import { type Datum, type HostFunction, ScriptError, type Table, toText } from '../language/wire.js';
import { Lua } from '../runtime/lua.js';
import { Printer } from '../runtime/printer.js';
import type { Modules, Session } from '../runtime/session.js';
import { lineIn, nameInProject, readSource } from '../runtime/source.js';
import { Scripts } from '../scripts/scripts.js';

type Request = Parameters<LuaFiles['run']>[1];

const libraries = ['build', 'json', 'jsondk', 'math', 'package', 'string', 'stringdk', 'table'];

class FileRun {
  private session!: Session;
  private scripts: Scripts | undefined;

  /** The rules' scripts are read only once the file names one, so that a fault in them stops no other file. */
  private readonly modules: Modules = {
    modules: new Map(),
    rules: new Map(),
    fingerprint: (id) => this.scripts!.fingerprint(id),
    describeMissing: (id) => this.scripts!.describeMissing(id),
  };

  constructor(
    private readonly task: Task,
    private readonly lua: Lua,
    private readonly request: Request,
  ) {}

  async run(): Promise<void> {
    const source = readSource(this.task, this.request.file);
    const session = (this.session = await this.lua.session(
      this.modules,
      new Printer(this.task.build, 'log'),
    ));
    const globals = Object.entries(this.request.globals).map(([name, value]): [string, Datum] => [
      name,
      typeof value === 'function' ? this.exposed(name, value) : fromJson(value),
    ]);
    try {
      const key = session.interpreter.keyOf(source);
      await session.request(source, 'file', key, tableOf(Object.fromEntries(globals)), this.find);
    } catch (error) {
      throw isBuildError(error) ? new BuildError(error.diagnostics.map((each) => this.hinted(each))) : error;
    } finally {
      session.close();
    }
  }

  private exposed(name: string, call: LuaFunction): HostFunction {
    return (frames, ...args) => {
      const calls = (itemsOf(frames as Table) as Table[]).flatMap((frame) => {
        const source = this.session.interpreter.sourcesByName.get(frame.get('chunk') as string);
        return source ? [{ source, line: frame.get('line') as number }] : [];
      });
      const values = args.map((each) => toJson(each, `the argument of ${name}`));
      try {
        const lines = calls.map(({ source, line }) => ({ file: source.file, line }));
        return [fromJson(call(values, lines))];
      } catch (error) {
        if (!isBuildError(error) || !calls[0]) throw error;
        const location = lineIn(calls[0].source, calls[0].line);
        throw new BuildError(
          error.diagnostics.map((each) => ({ ...each, location: each.location ?? location })),
        );
      }
    };
  }

  /** Gives the key of a file of the project, or nothing for a name that a rule's `require` knows. */
  private readonly find: HostFunction = (written) => async () => {
    const { task } = this;
    const name = toText(written as string);
    if (libraries.includes(name)) return [];
    const path = exactSubpath(`${name.replace(/\.lua$/, '').replace(/(?<=[^./])\.(?=[^./])/g, '/')}.lua`);
    const files = path ? [...new Set(this.request.search)].map((directory) => join(directory, path)) : [];
    const file = files.find((each) => task.stat(each)?.isFile());
    if (file) return [this.session.interpreter.keyOf(readSource(task, file))];
    if (!/^[A-Z][\w.]*$/.test(name)) {
      const tried = files.map((each) => nameInProject(task, each)).join(' or ');
      throw new ScriptError(`there is no module '${name}'${tried && `: no file ${tried}`}`);
    }
    const { modules, rules } = (this.scripts ??= await Scripts.read(task, this.lua));
    Object.assign(this.modules, { modules, rules });
    return [];
  };

  /** A misspelt function is only nil to Lua. */
  private hinted(diagnostic: Diagnostic): Diagnostic {
    const [, scope, typed] =
      /^attempt to (?:call|index) a nil value \((global|field) '(\w+)'\)/.exec(diagnostic.message) ?? [];
    const details = diagnostic.details?.length === 2 ? undefined : diagnostic.details;
    if (!typed) return { ...diagnostic, details };
    const written = new RegExp(scope === 'field' ? `\\w+\\.${typed}\\b` : `\\b${typed}(?:\\.\\w+)?`);
    const name = written.exec(diagnostic.location?.text ?? '')?.[0] ?? typed;
    const { globals } = this.request;
    const known = Object.keys(globals).filter((each) => typeof globals[each] === 'function');
    const hint = didYouMean(name, known) ?? `This file can call: ${known.join(', ')}.`;
    return { ...diagnostic, message: `\`${name}\` is not defined`, details, hint };
  }
}

export function runLuaFile(task: Task, request: Request, options: RulesOptions): Promise<void> {
  const lua = Lua.of(task.build, options);
  return new FileRun(task, lua, request).run();
}
