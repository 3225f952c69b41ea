// Scripts have one number type, the double. These print and read it as C does.
import { ScriptError } from './wire.js';

const view = new DataView(new ArrayBuffer(8));

/** A finite |x| as mantissa × 2^exponent. */
function split(x: number): [mantissa: bigint, exponent: number] {
  view.setFloat64(0, Math.abs(x));
  const bits = view.getBigUint64(0);
  const [biased, fraction] = [Number(bits >> 52n), bits & (2n ** 52n - 1n)];
  return biased === 0 ? [fraction, -1074] : [fraction | (2n ** 52n), biased - 1075];
}

/** To the nearest, and ties to even. JavaScript's own rounding takes ties up. */
function divide(top: bigint, bottom: bigint): bigint {
  const [quotient, twiceRest] = [top / bottom, 2n * (top % bottom)];
  return twiceRest > bottom || (twiceRest === bottom && quotient % 2n === 1n) ? quotient + 1n : quotient;
}

/** The digits of |x| × 10^decimals. */
function scaled(x: number, decimals: number): string {
  const [mantissa, exponent] = split(x);
  const power = (base: bigint, n: number) => base ** BigInt(Math.max(0, n));
  const top = mantissa * power(2n, exponent) * power(10n, decimals);
  return divide(top, power(2n, -exponent) * power(10n, -decimals)).toString();
}

const point = (digits: string, at: number, always: boolean) =>
  at < digits.length || always ? `${digits.slice(0, at)}.${digits.slice(at)}` : digits;

function significant(x: number, count: number): [digits: string, exponent: number] {
  if (x === 0) return ['0'.repeat(count), 0];
  const exponent = Number(x.toExponential(20).split('e')[1]);
  const digits = scaled(x, count - 1 - exponent);
  return [digits.slice(0, count), exponent + digits.length - count];
}

function hexadecimal(x: number, precision: number | undefined, always: boolean): string {
  const [mantissa, exponent] = split(x);
  const kept = Math.min(13, precision ?? 13);
  const digits = divide(mantissa, 16n ** BigInt(13 - kept))
    .toString(16)
    .padStart(kept + 1, '0');
  const shown = precision === undefined ? digits.replace(/(?<=.)0+$/, '') : digits.padEnd(precision + 1, '0');
  const power = x === 0 ? 0 : exponent + 52;
  return `0x${point(shown, 1, always)}p${power < 0 ? '' : '+'}${power}`;
}

/** |x| by the conversion `a`, `e`, `f` or `g`. `always` is the flag `#`. */
export function formatFloat(x: number, conversion: string, precision?: number, always = false): string {
  if (!Number.isFinite(x)) return Number.isNaN(x) ? 'nan' : 'inf';
  if (conversion === 'a') return hexadecimal(x, precision, always);
  const decimals = precision ?? 6;
  if (conversion === 'f') {
    const digits = scaled(x, decimals).padStart(decimals + 1, '0');
    return point(digits, digits.length - decimals, always);
  }
  const count = conversion === 'e' ? decimals + 1 : Math.max(1, decimals);
  const [digits, exponent] = significant(x, count);
  const trim = (text: string) =>
    conversion === 'g' && !always && text.includes('.') ? text.replace(/\.?0*$/, '') : text;
  if (conversion === 'g' && exponent >= -4 && exponent < count)
    return trim(formatFloat(x, 'f', count - 1 - exponent, always));
  return `${trim(point(digits, 1, always))}e${exponent < 0 ? '-' : '+'}${String(Math.abs(exponent)).padStart(2, '0')}`;
}

const isWhole = (x: number) => Number.isInteger(x) && x >= -(2 ** 63) && x < 2 ** 63;

/** As `tostring`: a whole number has no `.0`. */
export function numberText(x: number): string {
  return isWhole(x) ? BigInt(x).toString() : (x < 0 ? '-' : '') + formatFloat(x, 'g', 14);
}

export function toInteger(x: number): bigint {
  if (!isWhole(x)) throw new ScriptError('number has no integer representation');
  return BigInt(x);
}

/** As `tonumber`. */
export function parseNumber(text: string, base?: number): number | undefined {
  const [, sign, body] = /^[ \t-\r]*([+-]?)([\w.][\w.+-]*)[ \t-\r]*$/.exec(text) ?? [];
  if (body === undefined) return undefined;
  const signed = (x: number) => (sign === '-' ? -x : x);
  if (base !== undefined) {
    return [...body].every((digit) => parseInt(digit, 36) < base) ? signed(parseInt(body, base)) : undefined;
  }
  if (/^(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?$/i.test(body)) return signed(Number(body));
  const [, whole, fraction = '', power = '0'] =
    /^0x([\da-f]*)(?:\.([\da-f]*))?(?:p([+-]?\d+))?$/i.exec(body) ?? [];
  if (whole === undefined || whole + fraction === '') return undefined;
  // In two halves, since the whole power may be out of range when the product is not.
  const exponent = Number(power) - 4 * fraction.length;
  const half = Math.trunc(exponent / 2);
  return signed(Number(`0x${whole}${fraction}`) * 2 ** half * 2 ** (exponent - half));
}

const shift = (a: bigint, by: bigint) => (by >= 64n || by <= -64n ? 0n : BigInt.asUintN(64, a) << by);
const bitwise: Record<string, (a: bigint, b: bigint) => bigint> = {
  '&': (a, b) => a & b,
  '|': (a, b) => a | b,
  '~': (a, b) => a ^ b,
  '<<': shift,
  '>>': (a, b) => shift(a, -b),
};

/** `^` and the bitwise operators, which work on 64 bits. */
export function operate(a: number, operator: string, b: number): number {
  if (operator === '^') return a === 1 ? 1 : a ** b;
  return Number(BigInt.asIntN(64, bitwise[operator]!(toInteger(a), toInteger(b))));
}
