import { textOf, typeOf } from './datum.js';
import { formatFloat, numberText, parseNumber, toInteger } from './number.js';
import { type Datum, ScriptError } from './wire.js';

const bases: Record<string, number> = { d: 10, i: 10, u: 10, o: 8, x: 16, X: 16 };

function literal(value: Datum): string | undefined {
  if (typeof value === 'string') {
    const escape = (found: string, at: number) => {
      if ('"\\\n'.includes(found)) return `\\${found}`;
      return `\\${String(found.charCodeAt(0)).padStart(/\d/.test(value[at + 1] ?? '') ? 3 : 1, '0')}`;
    };
    return `"${value.replace(/["\\\0-\x1f\x7f]/g, escape)}"`;
  }
  if (typeof value !== 'number')
    return value === undefined || typeof value === 'boolean' ? textOf(value) : undefined;
  if (Number.isNaN(value)) return '(0/0)';
  if (Number.isSafeInteger(value)) return numberText(value);
  return (value < 0 ? '-' : '') + (Number.isFinite(value) ? formatFloat(value, 'a') : '1e9999');
}

/** `string.format`. */
export function format(template: string, values: readonly Datum[]): string {
  let used = 0;
  const specifier = /%([-+ #0]{0,5})(\d{0,2})(?:\.(\d{0,2}))?(.?)/gs;
  return template.replace(
    specifier,
    (whole, flags: string, width: string, digits: string | undefined, kind: string) => {
      if (whole === '%%') return '%';
      if (!/^[aAcdeEfgGiosuxX]$/.test(kind) && whole !== '%q')
        throw new ScriptError(`invalid conversion '${whole}' to 'format'`);
      const value = values[used++];
      const refuse = (problem: string): never => {
        throw new ScriptError(`bad argument #${used + 1} to 'format' (${problem})`);
      };
      if (used > values.length) refuse('no value');
      if (kind === 'q') return literal(value) ?? refuse('value has no literal form');

      const precision = digits === undefined ? undefined : Number(digits);
      const pad = (text: string) =>
        flags.includes('-') ? text.padEnd(Number(width)) : text.padStart(Number(width));
      if (kind === 's') return pad(textOf(value).slice(0, precision));

      const x = typeof value === 'string' ? parseNumber(value) : value;
      if (typeof x !== 'number') return refuse(`number expected, got ${typeOf(value)}`);
      const base = bases[kind];
      if ((base || kind === 'c') && !Number.isInteger(x)) refuse('number has no integer representation');
      if (kind === 'c') return pad(String.fromCharCode(x & 255));

      const signed = !'uoxX'.includes(kind);
      const negative = x < 0 || (!base && Object.is(x, -0));
      let prefix = !signed ? '' : negative ? '-' : flags.includes('+') ? '+' : flags.includes(' ') ? ' ' : '';
      let body: string;
      if (base) {
        const n = signed ? toInteger(x) * (negative ? -1n : 1n) : BigInt.asUintN(64, toInteger(x));
        body = (n === 0n && precision === 0 ? '' : n.toString(base)).padStart(precision ?? 0, '0');
        if (flags.includes('#') && base === 16 && n !== 0n) prefix = '0x';
        if (flags.includes('#') && base === 8 && !body.startsWith('0')) body = `0${body}`;
      } else {
        body = formatFloat(x, kind.toLowerCase(), precision, flags.includes('#'));
        if (body.startsWith('0x')) [prefix, body] = [`${prefix}0x`, body.slice(2)];
      }
      const zeros =
        flags.includes('0') && !flags.includes('-') && (base ? precision === undefined : Number.isFinite(x));
      const text = pad(prefix + (zeros ? body.padStart(Number(width) - prefix.length, '0') : body));
      return kind < 'a' ? text.toUpperCase() : text;
    },
  );
}
