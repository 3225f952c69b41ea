import { relative } from 'node:path';
import {
  BuildError,
  decodeText,
  type Location,
  locationIn,
  sha256,
  type Task,
  maskSecrets,
} from '@formwork/core';
import { maxScriptBytes, mebibyte } from '../language/limits.js';

/** Lua text, and where it came from. */
export interface Source {
  /** An absolute path, or a description. */
  file: string;
  /** What Lua calls it. This can reach a result through `pcall`, so it is not the absolute path. */
  name: string;
  text: string;
  digest: string;
  /** The file's own text, where the Lua is embedded in it line for line. */
  around?: string;
}

export function sourceOf(file: string, name: string, text: string): Source {
  const lua = text.replace(/\r\n?/g, '\n').replace(/^#.*/, '');
  return { file, name, text: lua, digest: sha256(`${name}\0${lua}`) };
}

export function nameInProject(task: Task, file: string): string {
  return relative(task.build.settings.projectDirectory, file).replaceAll('\\', '/');
}

export function readScript(task: Task, file: string): Buffer {
  const refuse = (message: string, hint?: string): never => {
    throw new BuildError({ message, hint });
  };
  if ((task.stat(file)?.size ?? 0) > maxScriptBytes)
    refuse(
      `the script ${file} is larger than ${maxScriptBytes / mebibyte} MiB`,
      'Move its data into an asset.',
    );
  return task.readFile(file) ?? refuse(`there is no file ${file}`);
}

export function readSource(task: Task, file: string, name = nameInProject(task, file)): Source {
  return sourceOf(file, name, decodeText(file, readScript(task, file)).text);
}

export function lineIn({ file, text, around = text }: Source, line: number): Location {
  const lines = around.split('\n', line);
  const shown = lines.at(-1)!.trimEnd();
  const length = shown.trimStart().length;
  return {
    file,
    line: lines.length,
    column: shown.length - length + 1,
    length: length || 1,
    text: maskSecrets(shown),
  };
}

export function rangeIn(source: Source, start: number, end: number): Location {
  const location = locationIn(source.file, source.text, start, end);
  return source.around === undefined ? location : lineIn(source, location.line);
}

/** The first line that matches, or else the first of all. */
export function lineMatching(source: Source, pattern: RegExp): Location {
  return lineIn(source, source.text.slice(0, Math.max(0, source.text.search(pattern))).split('\n').length);
}
