// request.project and request.ui.glob: how a UI rule sees the project's files.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { base32, didYouMean, digestFile, parseId, sha256, type Task } from '@formwork/core';
import {
  bytesArgument,
  fieldsArgument,
  fromJson,
  isTruthy,
  textArgument,
  textsArgument,
} from '../language/datum.js';
import { strictSubpath } from '../language/library.js';
import { matchFiles } from './pattern.js';
import { type Datum, type HostFunction, ScriptError, toBytes, toText } from '../language/wire.js';

const optional = (value: Datum, what: string, otherwise: string) =>
  value === undefined ? otherwise : textArgument(value, what);

function cellDirectory(task: Task, cell: string): string {
  const { cells } = task.build.settings;
  if (Object.hasOwn(cells, cell)) return cells[cell]!;
  const hint = didYouMean(cell, Object.keys(cells)) ?? `Give it with --cell ${cell}=PATH.`;
  throw new ScriptError(`there is no cell named ${cell}. ${hint}`);
}

/** `Sources` bundles are named after their origin, and `Cells` bundles after their cell. */
export function globFunction(task: Task, group: 'Sources' | 'Cells'): HostFunction {
  return (argument) => {
    const names = ['patterns', 'excludes', 'origin', 'project', 'cell', 'trace'] as const;
    const options = fieldsArgument(argument, 'the argument of glob', names);
    if (options.patterns === undefined)
      throw new ScriptError('glob needs patterns, as in { patterns = { "src/*.c" } }');
    const cell = optional(options.cell, 'cell', 'root');
    const origin = optional(options.origin, 'origin', group === 'Cells' ? cell : 'project-sources');
    const project = parseId(
      optional(options.project, 'project', 'OurProject_Std@0.1.0'),
      undefined,
      'definition',
    );
    const term = `X${base32(Buffer.from(sha256(group === 'Cells' ? cell : origin), 'hex'))}`;
    const id = `${project.module}.${group}.${term}@${project.version}`;
    const mirror = group === 'Sources' && cell === 'root' ? '.' : `cell://${cell}`;
    const root = cellDirectory(task, cell);
    const patterns = textsArgument(options.patterns, 'patterns');
    const paths = matchFiles(task, root, patterns, textsArgument(options.excludes, 'excludes'));

    return async () => {
      const { build } = task;
      const assets = [];
      for (const path of paths) {
        build.checkInterrupted();
        const stats = task.stat(join(root, path));
        if (!stats) continue;
        const { size, sha256: digest } = await digestFile(build, join(root, path), stats);
        assets.push({ origin, path, size, checksum: { sha256: digest } });
      }
      if (isTruthy(options.trace)) {
        build.unrepeatable();
        const message = [`glob ${patterns.join(' ')} matches ${paths.length} file(s)`, ...paths].join('\n  ');
        build.emit({ type: 'log', level: 'info', message });
      }
      const bundle = { id, listing: { origins: [{ name: origin, mirrors: [mirror] }] }, assets };
      return [fromJson(bundle), `get-bundle ${id}`, `get-asset ${id}`];
    };
  };
}

/** `request.project.read`, with which a rule finds what a source refers to without a continuation. */
export function readFunction(task: Task, mostBytes: number): HostFunction {
  return (argument) => {
    const written = toText(bytesArgument(argument, 'the path'));
    const path = strictSubpath(written);
    if (path === undefined) throw new ScriptError(`\`${written}\` is not a path within the project`);
    const file = join(task.build.settings.projectDirectory, path);
    const isName = path.split('/').every((name) => Buffer.byteLength(name) <= 255);
    const stats = isName ? task.stat(file) : undefined;
    if (!stats?.isFile()) return [undefined, toBytes(`there is no file ${path}`)];
    if (stats.size > mostBytes) throw new ScriptError(`${path} is larger than a script's memory`);
    return [readFileSync(file, 'latin1')];
  };
}
