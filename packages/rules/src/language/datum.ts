// Lua values as JSON and as the arguments of host functions.
import { isUtf8 } from 'node:buffer';
import { didYouMean, type Json } from '@formwork/core';
import { numberText } from './number.js';
import { type Datum, Handle, ScriptError, Table, toBytes, toText } from './wire.js';

export function typeOf(value: Datum): string {
  if (value === undefined) return 'nil';
  if (value === null || value instanceof Handle) return 'userdata';
  if (value instanceof Table) return 'table';
  return typeof value === 'object' ? 'function' : typeof value;
}

export const isTruthy = (value: Datum) => value !== undefined && value !== false;

/** As `tostring`. */
export function textOf(value: Datum): string {
  if (typeof value === 'string') return value;
  if (typeof value === 'number') return numberText(value);
  if (typeof value === 'boolean') return String(value);
  return value === null ? 'null' : value instanceof Handle ? toBytes(value.text) : typeOf(value);
}

export function tableOf(fields: Readonly<Record<string, Datum>>): Table {
  return new Table(Object.entries(fields).map(([name, value]) => [toBytes(name), value]));
}

export function listOf(items: readonly Datum[]): Table {
  return new Table(items.map((item, i) => [i + 1, item]));
}

/** The items of a table whose keys are exactly 1 to n. */
export function itemsOf(table: Table): Datum[] | undefined {
  const items: Datum[] = [];
  while (table.has(items.length + 1)) items.push(table.get(items.length + 1));
  return items.length === table.size ? items : undefined;
}

/** As many gaps as a request document's list can have. */
const mostHoles = 10_000;

/** As `itemsOf`, but what was a list in JSON stays one although its nulls became nil. */
export function jsonItemsOf(table: Table): Datum[] | undefined {
  if (table.shape !== 'list') return itemsOf(table);
  let length = 0;
  for (const key of table.keys()) {
    if (typeof key !== 'number' || !Number.isInteger(key) || key < 1) return undefined;
    length = Math.max(length, key);
  }
  return length - table.size > mostHoles ? undefined : Array.from({ length }, (_, i) => table.get(i + 1));
}

/** A table's entries with their keys as strings, sorted by them. */
export function fieldsOf(table: Table, what: string): [string, Datum][] {
  const fields = [...table].map(([key, value]): [string, Datum] => {
    if (typeof key === 'string' || typeof key === 'number') return [textOf(key), value];
    throw new ScriptError(`${what} has a key that is neither a string nor a number`);
  });
  if (new Set(fields.map(([key]) => key)).size < fields.length)
    throw new ScriptError(`${what} has the same key as a number and as a string`);
  return fields.sort(([a], [b]) => (a < b ? -1 : 1));
}

/** Null becomes nil, as it does in a request. */
export function fromJson(value: Json | undefined): Datum {
  if (typeof value === 'string') return toBytes(value);
  if (typeof value !== 'object' || value === null) return value ?? undefined;
  const isList = Array.isArray(value);
  const table = new Table(
    Object.entries(value).map(([key, item]) => [isList ? Number(key) + 1 : toBytes(key), fromJson(item)]),
  );
  table.shape = isList ? 'list' : 'object';
  return table;
}

function strictText(bytes: string, what: string): string {
  const text = toText(bytes);
  if (text === bytes || isUtf8(Buffer.from(bytes, 'latin1'))) return text;
  throw new ScriptError(`${what} is not UTF-8 text`);
}

/** `json.null` is left out. An empty table is a list, unless its field is one of `objects`. */
export function toJson(value: Datum, what: string, objects?: ReadonlySet<string>, field = ''): Json {
  if (typeof value === 'string') return strictText(value, what);
  if (typeof value === 'boolean' || (typeof value === 'number' && Number.isFinite(value))) return value;
  if (value instanceof Handle) return value.text;
  if (value == null) return null;
  if (!(value instanceof Table)) throw new ScriptError(`${what} is ${textOf(value)}, which JSON cannot hold`);
  if (value.size === 0) return value.shape === 'object' || objects?.has(field) ? {} : [];
  const items = jsonItemsOf(value);
  if (items) return items.map((item, i) => toJson(item, `${what}[${i + 1}]`, objects));
  return Object.fromEntries(
    fieldsOf(value, what)
      .filter(([, item]) => item !== null)
      .map(([key, item]) => [strictText(key, what), toJson(item, `${what}.${toText(key)}`, objects, key)]),
  );
}

export function expected(what: string, kind: string, value: Datum): never {
  throw new ScriptError(
    `${what} must be ${kind}, and is ${value === undefined ? 'nil' : `a ${typeOf(value)}`}`,
  );
}

export function bytesArgument(value: Datum, what: string): string {
  return typeof value === 'string' || typeof value === 'number'
    ? textOf(value)
    : expected(what, 'a string', value);
}

export function textArgument(value: Datum, what: string): string {
  return value instanceof Handle ? value.text : strictText(bytesArgument(value, what), what);
}

export function listArgument(value: Datum, what: string): Datum[] {
  if (value === undefined) return [];
  return (value instanceof Table && itemsOf(value)) || expected(what, 'a list', value);
}

export function textsArgument(value: Datum, what: string): string[] {
  return listArgument(value, what).map((item, i) => textArgument(item, `${what}[${i + 1}]`));
}

/** A table that may have these fields and no others. Nil stands for an empty one. */
export function fieldsArgument<Name extends string>(
  value: Datum,
  what: string,
  names: readonly Name[],
): Partial<Record<Name, Datum>> {
  if (value === undefined) return {};
  if (!(value instanceof Table)) return expected(what, 'a table', value);
  const fields = fieldsOf(value, what).filter(([key]) => key !== '$schema');
  for (const [key] of fields) {
    if (names.includes(key as Name)) continue;
    const hint = didYouMean(key, names) ?? `Its fields are ${names.join(', ')}.`;
    throw new ScriptError(`${what} has no field \`${toText(key)}\`. ${hint}`);
  }
  return Object.fromEntries(fields) as Partial<Record<Name, Datum>>;
}
