// request.project: how a UI rule reads the project's files.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { exactSubpath, type Task } from '@formwork/core';
import { bytesArgument, listOf } from '../language/datum.js';
import { type Datum, type HostFunction, ScriptError, toBytes, toText } from '../language/wire.js';
import { includesKind } from './includes-kind.js';

function projectFile(task: Task, argument: Datum) {
  const written = toText(bytesArgument(argument, 'the path'));
  const path = exactSubpath(written);
  if (path === undefined) throw new ScriptError(`\`${written}\` is not a path within the project`);
  const absent = [undefined, toBytes(`there is no file ${path}`)];
  return { path, file: join(task.build.settings.projectDirectory, path), absent };
}

/** `request.project.read`, with which a rule finds what a source refers to without a continuation. */
export function readFunction(task: Task, mostBytes: number): HostFunction {
  return (argument) => {
    const { path, file, absent } = projectFile(task, argument);
    const stats = task.stat(file);
    if (!stats?.isFile()) return absent;
    if (stats.size > mostBytes) throw new ScriptError(`${path} is larger than a script's memory`);
    return [readFileSync(file, 'latin1')];
  };
}

/** `request.project.includes`. The script depends on the answer, and not on the file. */
export function includesFunction(task: Task): HostFunction {
  return (argument) => {
    const { file, absent } = projectFile(task, argument);
    return async () => {
      const found = await task.ask(includesKind, file);
      return found ? [listOf(found.names), found.computed] : absent;
    };
  };
}
