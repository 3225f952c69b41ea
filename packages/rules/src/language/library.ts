// The parts of the script libraries that need no build. The prelude wraps them as `P.host`.
import { normalizeSubpath, quotePosix } from '@formwork/core';
import { quoteWindows, quoteWord } from '@formwork/vsl';
import { bytesArgument, isTruthy, tableOf, textArgument, textOf, typeOf } from './datum.js';
import { format } from './format.js';
import { decodeJson, encodeJson } from './json.js';
import { operate, parseNumber } from './number.js';
import { LuaSyntaxError } from './lexer.js';
import { translate } from './translation.js';
import { type Datum, type HostFunction, ScriptError, Table, toBytes, toText } from './wire.js';

const math: Record<string, (x: number, y?: number) => number> = {
  acos: Math.acos,
  asin: Math.asin,
  atan: (y, x = 1) => Math.atan2(y, x),
  cos: Math.cos,
  deg: (x) => x * (180 / Math.PI),
  exp: Math.exp,
  fmod(x, y) {
    if (!y) throw new ScriptError(`bad argument #2 to 'fmod' (${y === 0 ? 'zero' : 'number expected'})`);
    return x % y;
  },
  log: (x, base) =>
    base === 2
      ? Math.log2(x)
      : base === 10
        ? Math.log10(x)
        : Math.log(x) / (base === undefined ? 1 : Math.log(base)),
  rad: (x) => x * (Math.PI / 180),
  sin: Math.sin,
  sqrt: Math.sqrt,
  tan: Math.tan,
};

function operand(value: Datum, operator: Datum): number {
  const number = typeof value === 'string' ? parseNumber(value) : value;
  if (typeof number === 'number') return number;
  const what = operator === '^' ? 'arithmetic' : 'bitwise operation';
  throw new ScriptError(`attempt to perform ${what} on a ${typeOf(value)} value`);
}

/** For a line of a batch file: cmd.exe reads it first, and then the program's C runtime. */
function quoteBatch(text: string): string {
  if (/[\r\n\0]/.test(text)) throw new ScriptError('a batch file cannot quote a line end or a NUL');
  const quoted = quoteWindows(text).replaceAll('%', '%%');
  const isSafe = quoted.startsWith('"') && !text.includes('"');
  return isSafe ? quoted : quoted.replace(/["&()<>^|]/g, '^$&');
}

/** The normal form of a path that stays within its directory. */
export function strictSubpath(path: string): string | undefined {
  return path.includes('\\') || /^[A-Za-z]:/.test(path) ? undefined : normalizeSubpath(path);
}

const quoting = (quote: (text: string) => string): HostFunction => {
  return (value) => [quote(bytesArgument(value, 'the text to quote'))];
};

export const pureFunctions: Record<string, Datum> = {
  text: (value) => [textOf(value)],
  format: (template, ...values) => [format(template as string, values)],
  operate: (a, operator, b) => [operate(operand(a, operator), operator as string, operand(b, operator))],
  tonumber(text, base) {
    if (typeof base === 'number' && (base < 2 || base > 36))
      throw new ScriptError("bad argument #2 to 'tonumber' (base out of range)");
    return [parseNumber(text as string, base as number | undefined)];
  },
  translate(source, name) {
    try {
      return [translate(source as string)];
    } catch (error) {
      if (!(error instanceof LuaSyntaxError)) throw error;
      const line = (source as string).slice(0, error.start).split('\n').length;
      return [undefined, `${name as string}:${line}: ${error.message}`];
    }
  },
  math: tableOf(
    Object.fromEntries(
      Object.entries(math).map(([name, f]) => [name, (x, y) => [f(x as number, y as number | undefined)]]),
    ),
  ),
  json: tableOf({
    encode: (value, options) => [
      encodeJson(value, options instanceof Table && isTruthy(options.get('indent'))),
    ],
    decode: (text) => decodeJson(bytesArgument(text, 'the argument of json.decode')),
  }),
  stringdk: tableOf({
    quote_posix_shell: quoting(quotePosix),
    quote_value_shell: (value) => [toBytes(quoteWord(textArgument(value, 'the text to quote')))],
    quote_windows_batch: quoting(quoteBatch),
    sanitizesubpath(value) {
      const path = bytesArgument(value, 'the path');
      const normal = strictSubpath(path);
      const problem = () =>
        toBytes(`\`${toText(path)}\` is not a relative path that stays within its directory`);
      return normal === undefined ? [undefined, problem()] : [normal];
    },
  }),
};
