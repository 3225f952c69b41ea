// What a user is told of a script that failed or was stopped. A `stack` is the prelude's list of frames.
import { BuildError, type Diagnostic } from '@formwork/core';
import { itemsOf } from '../language/datum.js';
import { type Interpreter, noMemory } from './interpreter.js';
import { lineIn, type Source } from './source.js';
import { type Table, toText } from '../language/wire.js';

/** The innermost line of a script, and the calls that led there. */
function readStack({ sourcesByName }: Interpreter, stack: Table | undefined) {
  const frames = (stack ? (itemsOf(stack) as Table[]) : []).map((frame) => ({
    chunk: frame.get('chunk') as string,
    line: frame.get('line') as number,
    name: frame.get('name') as string | undefined,
  }));
  const top = frames.find(({ chunk }) => sourcesByName.has(chunk));
  const source = top && sourcesByName.get(top.chunk)!;
  const lines = frames
    .map(({ chunk, line, name }) => `  ${toText(chunk)}:${line}${name ? `: in ${name}` : ''}`)
    .filter((each, i, all) => each !== all[i - 1]);
  return {
    source,
    location: top && lineIn(source!, top.line),
    details: lines.length > 0 ? ['stack traceback:', ...lines] : undefined,
  };
}

export function outOfTime(
  interpreter: Interpreter,
  source: Source,
  seconds: number,
  stack?: Table,
): BuildError {
  const { location, details } = readStack(interpreter, stack);
  return new BuildError({
    message: `the script ${source.name} was stopped at the time limit of ${Number(seconds.toPrecision(6))} s`,
    location,
    details,
    hint: 'Look for an endless loop, or a pattern that backtracks. The option `seconds` of the rules plugin sets the limit.',
  });
}

export function outOfMemory({ limits }: Interpreter, source: Source): BuildError {
  return new BuildError({
    message: `the script ${source.name} was stopped at the memory limit of ${limits.megabytes} MiB`,
    hint: 'Look for a table or a string that grows without end. The option `megabytes` of the rules plugin sets the limit.',
  });
}

export function scriptFailure(
  interpreter: Interpreter,
  source: Source,
  text: string,
  stack: Table,
): BuildError {
  const { failure, sourcesByName } = interpreter;
  if (failure?.message === text) return failure;
  if (text === noMemory) return outOfMemory(interpreter, source);
  const { source: innermost, location = lineIn(source, 1), details } = readStack(interpreter, stack);
  const diagnostic: Diagnostic = { message: text, location, details };
  // The runtime's own messages start with a place, in which a long name is cut short.
  const [, name, line, rest] = /^(.+?):(\d+): (.*)$/s.exec(text) ?? [];
  const candidates = [innermost, ...sourcesByName.values()];
  const named = name && candidates.find((each) => each?.name.startsWith(name.replace(/\ufffd$/, '')));
  if (named) Object.assign(diagnostic, { message: rest, location: lineIn(named, Number(line)) });
  return new BuildError(diagnostic);
}
