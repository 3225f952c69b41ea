// request.project: how a UI rule reads the project's files.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { exactSubpath, settleAll, type Task } from '@formwork/core';
import { bytesArgument, listArgument, listOf, tableOf } from '../language/datum.js';
import { type Datum, type HostFunction, ScriptError, toBytes, toText } from '../language/wire.js';
import { includesKind } from './includes-kind.js';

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

/** `request.project.includes`. The script depends on the answers, and not on the files. */
export function includesFunction(task: Task): HostFunction {
  return (argument) => {
    const files = listArgument(argument, 'the paths').map((path) => projectFile(task, path).file);
    return async () => {
      const answers = await settleAll(files.map((file) => task.ask(includesKind, file)));
      return [
        listOf(answers.map((each) => (each ? tableOf({ ...each, names: listOf(each.names) }) : false))),
      ];
    };
  };
}
