// request.project: how a UI rule reads the project's files.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { exactSubpath, type Task } from '@formwork/core';
import { bytesArgument } from '../language/datum.js';
import { type Datum, type HostFunction, ScriptError, toBytes, toText } from '../language/wire.js';

function projectFile(task: Task, argument: Datum) {
  const written = toText(bytesArgument(argument, 'the path'));
  const path = exactSubpath(written);
  if (path === undefined) throw new ScriptError(`\`${written}\` is not a path within the project`);
  return { path, file: join(task.build.settings.projectDirectory, path) };
}

/** `request.project.read`, with which a rule finds what a source refers to without a continuation. */
export function readFunction(task: Task, mostBytes: number): HostFunction {
  return (argument) => {
    const { path, file } = projectFile(task, argument);
    const stats = task.stat(file);
    if (!stats?.isFile()) return [undefined, toBytes(`there is no file ${path}`)];
    if (stats.size > mostBytes) throw new ScriptError(`${path} is larger than a script's memory`);
    return [readFileSync(file, 'latin1')];
  };
}
