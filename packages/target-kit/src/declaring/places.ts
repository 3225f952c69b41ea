// From the lines that declared a target to the words at fault. The files are read only when there is an error.
import { readFileSync } from 'node:fs';
import { BuildError, decodeText, type Location, locationIn, type LuaLine, type Place } from '@formwork/core';
import type { Spot } from '../contract/kind.js';

/** Strings and comments, in which a bracket is none; and brackets. */
const tokens = /(?:--)?\[(=*)\[.*?\]\1\]|--[^\n]*|"(?:\\.|[^"\\\n])*"|'(?:\\.|[^'\\\n])*'|[({)}]/gs;
const escaped = (text: string) => text.replace(/[$()*+.?[\\\]^{|}]/g, '\\$&');

function textOf(file: string): string {
  try {
    return decodeText(file, readFileSync(file)).text.replace(/\r\n?/g, '\n');
  } catch {
    return '';
  }
}

/** The statement that starts on a line: from its first word until a line ends with its brackets closed. */
function statementAt({ file, line }: LuaLine) {
  const text = textOf(file);
  const lineStart = text.split('\n', line - 1).reduce((sum, each) => sum + each.length + 1, 0);
  const lineEnd = (at: number) => (text.indexOf('\n', at) + 1 || text.length + 1) - 1;
  let [end, depth] = [lineEnd(lineStart), 0];
  for (const { 0: token, index } of text.slice(lineStart).matchAll(tokens)) {
    if (depth <= 0 && lineStart + index > end) break;
    depth += '({'.includes(token) ? 1 : ')}'.includes(token) ? -1 : 0;
    end = lineEnd(lineStart + index + token.length);
  }
  const source = text.slice(lineStart, end);
  const find = (pattern: RegExp, from = 0): [number, Location] | undefined => {
    const match = pattern.exec(source.slice(from));
    const start = lineStart + from + (match?.index ?? 0);
    return match ? [from + match.index, locationIn(file, text, start, start + match[0].length)] : undefined;
  };
  return { find, whole: find(/[\w.:]+/)?.[1] ?? { file, line, column: 1 } };
}

/** The string if it is written out in one of the calls, or else the field, or else the outermost call. */
export function placeIn(lines: readonly LuaLine[], { field, value }: Spot = {}): Place {
  return () => {
    const statements = lines.map(statementAt);
    const named = statements.map(({ find }) =>
      field ? find(new RegExp(`\\b${escaped(field)}(?=\\s*=)`)) : undefined,
    );
    const quoted = value === undefined ? undefined : new RegExp(`(["'])${escaped(value)}\\1`);
    const written = quoted ? statements.map(({ find }, i) => find(quoted, named[i]?.[0])) : [];
    return [...written, ...named].find(Boolean)?.[1] ?? statements[0]?.whole;
  };
}

/** A mistake in a declaration. Where a function of the user's made it, the call of that function is shown too. */
export function targetError(
  { lines }: { lines: readonly LuaLine[] },
  spot: Spot,
  message: string,
  hint?: string,
): BuildError {
  const location = placeIn(lines, spot)();
  const outermost = placeIn(lines.slice(0, 1))();
  const isElsewhere = lines.length > 1 && placeIn(lines.slice(0, 1), spot)()?.line !== location?.line;
  const related = isElsewhere ? [{ message: 'in the call here', location: outermost }] : undefined;
  return new BuildError({ message, hint, location, related });
}
