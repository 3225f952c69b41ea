// `name=value` words as JSON, by the algorithm of the W3C note "HTML JSON form submission".
import { BuildError, type Json, type JsonObject, type Place } from '@formwork/core';

export const maxIndex = 10_000;
export const maxDepth = 32;

type Key = string | number;
type Container = Record<Key, unknown>;

/** A malformed name is not an error: it becomes one key, whole. */
function parsePath(name: string): { keys: Key[]; append: boolean } {
  const open = name.indexOf('[');
  const whole = { keys: [name], append: false };
  if (open <= 0) return whole;
  const keys: Key[] = [name.slice(0, open)];
  for (let at = open; at < name.length;) {
    const close = name.indexOf(']', at);
    if (name[at] !== '[' || close < 0) return whole;
    const key = name.slice(at + 1, close);
    if (key === '') return close === name.length - 1 ? { keys, append: true } : whole;
    keys.push(/^\d+$/.test(key) ? Number(key) : key);
    at = close + 1;
  }
  return { keys, append: false };
}

// Without a prototype, so that `__proto__` and `constructor` are names like any other.
const newObject = (): Container => Object.create(null) as Container;
const isObject = (value: unknown): value is Container => typeof value === 'object' && !Array.isArray(value);

function setValue(context: Container, key: Key, value: Json, append: boolean): void {
  const current = context[key];
  if (current === undefined) context[key] = append ? [value] : value;
  else if (Array.isArray(current)) current.push(value);
  else if (isObject(current)) setValue(current, '', value, false);
  else context[key] = [current, value];
}

function descend(context: Container, key: Key, next: Key): Container {
  const current = context[key];
  if (current === undefined) context[key] = typeof next === 'number' ? [] : newObject();
  else if (typeof current !== 'object') context[key] = Object.assign(newObject(), { '': current });
  else if (Array.isArray(current) && typeof next !== 'number')
    context[key] = Object.assign(newObject(), current);
  return context[key] as Container;
}

/** A number only if it prints as it was written, so that `1.10` and `007` lose nothing. */
function typed(text: string): Json {
  const number = Number(text);
  return Number.isFinite(number) && String(number) === text ? number : text;
}

export function requestDocument(words: readonly string[], placeAt?: (index: number) => Place): JsonObject {
  const root = newObject();
  words.forEach((word, index) => {
    const refuse = (message: string, hint: string) => {
      throw new BuildError({ message, hint, location: placeAt?.(index)() });
    };
    const equals = word.indexOf('=');
    if (equals <= 0)
      refuse(
        `\`${word}\` is not NAME=VALUE`,
        'Write fields such as name=Jane, pet[species]=cat or kids[]=Ash.',
      );
    const { keys, append } = parsePath(word.slice(0, equals));
    if (keys.length > maxDepth)
      refuse(`a field nests more than ${maxDepth} deep`, 'Pass large data as a file.');
    if (keys.some((key) => typeof key === 'number' && key > maxIndex)) {
      refuse(
        `an index in \`${word.slice(0, equals)}\` is over the limit of ${maxIndex}`,
        'Append with NAME[]=VALUE.',
      );
    }
    let context = root;
    for (let step = 0; step < keys.length - 1; step++)
      context = descend(context, keys[step]!, keys[step + 1]!);
    setValue(context, keys.at(-1)!, typed(word.slice(equals + 1)), append);
  });
  // The gaps of sparse lists become nulls.
  return words.length === 0 ? {} : (JSON.parse(JSON.stringify(root)) as JsonObject);
}
