// Lua values as bytes; assets/rules/prelude/wire.lua is the other end. A value is a tag and its payload:
//   n t f z   nil, true, false, json.null        d  a double        s  a 32-bit length and bytes
//   ( [ {     a table (unmarked, list or object): keys and values in turn, then n
//   h c x     the 32-bit number of a handle, a host function or a Lua function
// Numbers are little-endian.

/** A Lua value. A string holds one byte in each character; `null` is `json.null`. */
export type Datum =
  undefined | null | boolean | number | string | Table | Handle | HostFunction | LuaFunction;

/** Its keys are in no particular order. */
export class Table extends Map<Datum, Datum> {
  /** Remembers whether JSON had `[]` or `{}`. */
  shape: 'list' | 'object' | undefined;
}

/** What a script sees as userdata. */
export abstract class Handle {
  abstract get text(): string;
}

/** A script's function, which the host can only hand back. */
export class LuaFunction {
  constructor(readonly id: number) {}
}

/** Runs within the time limit, so it may be cut short. What takes time or has effects goes in the function it returns. */
export type HostFunction = (...args: Datum[]) => Datum[] | (() => Promise<Datum[]>);

/** Raises a Lua error in the script that called a host function. */
export class ScriptError extends Error {}

export interface References {
  idOf(value: Handle | HostFunction): number;
  byId(id: number): Handle | HostFunction | undefined;
}

const isAscii = (text: string) => !/[\x80-\uffff]/.test(text);
export const toBytes = (text: string) => (isAscii(text) ? text : Buffer.from(text).toString('latin1'));
export const toText = (bytes: string) => (isAscii(bytes) ? bytes : Buffer.from(bytes, 'latin1').toString());

const scratch = Buffer.alloc(8);
const int32 = (n: number) => String.fromCharCode(n & 255, (n >> 8) & 255, (n >> 16) & 255, n >>> 24);

export function encode(values: readonly Datum[], references: References, prefix = ''): Buffer {
  let out = prefix;
  const write = (value: Datum): void => {
    if (typeof value === 'string') out += `s${int32(value.length)}${value}`;
    else if (typeof value === 'number')
      out += `d${scratch.toString('latin1', 0, scratch.writeDoubleLE(value))}`;
    else if (typeof value === 'boolean') out += value ? 't' : 'f';
    else if (value == null) out += value === null ? 'z' : 'n';
    else if (value instanceof LuaFunction) out += `x${int32(value.id)}`;
    else if (value instanceof Table) {
      out += value.shape === 'list' ? '[' : value.shape === 'object' ? '{' : '(';
      for (const [key, item] of value) {
        write(key);
        write(item);
      }
      out += 'n';
    } else out += `${value instanceof Handle ? 'h' : 'c'}${int32(references.idOf(value))}`;
  };
  for (const value of values) write(value);
  return Buffer.from(out, 'latin1');
}

export const sessionPrefix = (id: number, action: string) => int32(id) + action;

export function decode(bytes: Buffer, references: References): Datum[] {
  let at = 0;
  const integer = () => bytes.readInt32LE((at += 4) - 4);
  const read = (): Datum => {
    const tag = String.fromCharCode(bytes[at++]!);
    if (tag === 's') {
      const length = integer();
      return bytes.toString('latin1', at, (at += length));
    }
    if (tag === 'd') return bytes.readDoubleLE((at += 8) - 8);
    if (tag === 'n' || tag === 'z') return tag === 'z' ? null : undefined;
    if (tag === 't' || tag === 'f') return tag === 't';
    if (tag === 'h') return references.byId(integer());
    if (tag === 'x') return new LuaFunction(integer());
    const table = new Table();
    table.shape = tag === '[' ? 'list' : tag === '{' ? 'object' : undefined;
    for (let key = read(); key !== undefined; key = read()) table.set(key, read());
    return table;
  };
  const values: Datum[] = [];
  while (at < bytes.length) values.push(read());
  return values;
}
