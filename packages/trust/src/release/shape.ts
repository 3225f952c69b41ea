import { BuildError, didYouMean, type JsonPath, type Locator } from '@formwork/core';

/** Checks JSON from a stranger's file, and returns it with a type. */
export type Shape<T> = (value: unknown, path: JsonPath, refuse: Refuse) => T;
export type Infer<S> = S extends Shape<infer T> ? T : never;
type Refuse = (path: JsonPath, problem: string, hint?: string) => never;

export const isRecord = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

export function when<T>(test: (value: unknown) => boolean, expected: string): Shape<T> {
  return (value, path, refuse) =>
    test(value) ? (value as T) : refuse(path, value === undefined ? 'is missing' : `must be ${expected}`);
}

export const matching = (pattern: RegExp, expected: string) =>
  when<string>((value) => typeof value === 'string' && pattern.test(value), expected);

export const text = matching(/^/, 'a string');
export const digest = matching(/^[\da-f]{64}$/, 'a SHA-256 in lowercase hex');
export const count = when<number>((n) => Number.isSafeInteger(n) && (n as number) >= 0, 'a whole number');
export const object = when<Record<string, unknown>>(isRecord, 'an object');

export const formatVersion = (known: number) =>
  when<number>((version) => version === known, `${known}, the only one that this Formwork reads`);

export function optional<T>(shape: Shape<T>): Shape<T | undefined> {
  return (value, path, refuse) => (value === undefined ? undefined : shape(value, path, refuse));
}

export function list<T>(item: Shape<T>): Shape<T[]> {
  return (value, path, refuse) =>
    when<unknown[]>(Array.isArray, 'a list')(value, path, refuse).map((each, at) =>
      item(each, [...path, at], refuse),
    );
}

export function table<T>(member: Shape<T>): Shape<Record<string, T>> {
  return (value, path, refuse) => {
    for (const [key, each] of Object.entries(object(value, path, refuse)))
      member(each, [...path, key], refuse);
    return value as Record<string, T>;
  };
}

type Fields<S> = { [K in keyof S as undefined extends Infer<S[K]> ? never : K]: Infer<S[K]> } & {
  [K in keyof S as undefined extends Infer<S[K]> ? K : never]?: Infer<S[K]>;
};

/** Returns the object itself, since it may be what was signed. Other fields are refused only if `closed`. */
export function record<S extends Record<string, Shape<unknown>>>(
  fields: S,
  closed = false,
): Shape<Fields<S>> {
  return (value, path, refuse) => {
    const found = object(value, path, refuse);
    const stray =
      closed && Object.keys(found).find((key) => !Object.hasOwn(fields, key) && !key.startsWith('x-'));
    if (stray) refuse([...path, stray], 'is not a known field', didYouMean(stray, Object.keys(fields)));
    for (const [key, field] of Object.entries(fields)) field(found[key], [...path, key], refuse);
    return found as Fields<S>;
  };
}

export function conform<T>(
  shape: Shape<T>,
  value: unknown,
  source: { name: string; locate?: Locator; hint?: string },
): T {
  return shape(value, [], (path, problem, hint) => {
    throw new BuildError({
      message:
        path.length > 0 ? `in ${source.name}, \`${path.join('.')}\` ${problem}` : `${source.name} ${problem}`,
      location: source.locate?.(path),
      hint: hint ?? source.hint,
    });
  });
}

/** For JSON that a program wrote. */
export function conformBytes<T>(
  shape: Shape<T>,
  bytes: Uint8Array,
  source: { name: string; hint?: string },
): T {
  let value: unknown;
  try {
    value = JSON.parse(new TextDecoder().decode(bytes));
  } catch {
    throw new BuildError({ message: `${source.name} is not JSON`, hint: source.hint });
  }
  return conform(shape, value, source);
}
