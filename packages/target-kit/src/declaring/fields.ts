// Checks what a user wrote against a kind's fields, and gives each field one shape.
import {
  BuildError,
  type Diagnostic,
  didYouMean,
  isBuildError,
  type Json,
  type JsonObject,
  type LuaLine,
} from '@formwork/core';
import type { Field, FieldType, TargetKind } from '../contract/kind.js';
import type { Target } from '../contract/target.js';
import { isLabel, namePattern, parseLabel, type Reference } from './label.js';
import { targetError } from './places.js';

const expectations: Record<FieldType, string> = {
  text: 'a string',
  number: 'a number',
  flag: 'true or false',
  json: 'a value',
  texts: 'a string or a list of strings',
  settings: 'a list of strings, or a table of values by name',
  files: 'a pattern, a label or a list of them',
  excludes: 'a pattern or a list of them',
  directories: 'a directory, a label or a list of them',
  targets: 'a label or a list of them',
  tools: 'a label or a list of them',
};
const scalars: FieldType[] = ['text', 'number', 'flag', 'json'];
const referring: FieldType[] = ['files', 'directories', 'targets', 'tools'];

const isText = (value: Json | undefined) => typeof value === 'string' || typeof value === 'number';

/** Lists within a list are opened, and `nil` and `false` are passed over, so that `a and "b"` can be an item. */
function listOf(value: Json | undefined, named: boolean): string[] | undefined {
  if (isText(value)) return [String(value)];
  if (!value) return [];
  if (value === true) return undefined;
  const items = Object.entries(value).map(([key, item]: [string, Json | undefined]) => {
    if (/^\d+$/.test(key)) return listOf(item, named);
    if (named && typeof item === 'boolean') return item ? [key] : [];
    return named && isText(item) ? [`${key}=${item}`] : undefined;
  });
  return items.includes(undefined) ? undefined : (items as string[][]).flat();
}

function shaped(type: FieldType, value: Json): Json | undefined {
  if (type === 'json') return value;
  if (type === 'text') return isText(value) ? String(value) : undefined;
  if (type === 'number') return typeof value === 'number' ? value : undefined;
  if (type === 'flag') return typeof value === 'boolean' ? value : undefined;
  return listOf(value, type === 'settings');
}

/** `what` names the Lua function. One error has all the mistakes. */
export function readFields(
  what: string,
  fields: Readonly<Record<string, Field>>,
  given: Json | undefined,
  lines: readonly LuaLine[],
): JsonObject {
  const problems: Diagnostic[] = [];
  const refuse = (field: string, message: string, hint?: string, value?: string) =>
    void problems.push(...targetError({ lines }, { field, value }, message, hint).diagnostics);
  if (typeof given !== 'object' || given === null)
    throw targetError({ lines }, {}, `${what} takes a table`, `Write ${what} { name = "..." }.`);

  const written = given as JsonObject;
  const names = Object.keys(fields);
  const suggested = new Set<string | undefined>();
  for (const key of Object.keys(written).filter((each) => !names.includes(each))) {
    const slip = didYouMean(key, names);
    suggested.add(slip);
    if (/^\d+$/.test(key)) {
      const hint = 'A list needs braces of its own, as in sources = { "a.c", "b.c" }.';
      refuse(
        '',
        `${what} has a value that belongs to no field`,
        hint,
        isText(written[key]) ? String(written[key]) : undefined,
      );
    } else refuse(key, `${what} has no field \`${key}\``, slip ?? `Its fields are ${names.join(', ')}.`);
  }

  const read: Record<string, Json> = {};
  for (const [name, { type, required, values, description, default: fallback }] of Object.entries(fields)) {
    const typed = written[name] ?? fallback ?? (scalars.includes(type) ? undefined : []);
    const value = typed === undefined ? undefined : shaped(type, typed);
    const isMissing = typed === undefined || (Array.isArray(value) && value.length === 0 && type !== 'json');
    if (required && isMissing && !suggested.has(`Did you mean \`${name}\`?`))
      refuse(name, `${what} needs \`${name}\``, description);
    if (value === undefined) {
      if (!isMissing) refuse(name, `\`${name}\` of ${what} must be ${expectations[type]}`, description);
      continue;
    }
    read[name] = value;
    for (const text of type === 'json' ? [] : [value].flat().filter((each) => typeof each === 'string')) {
      if (text.includes('\0')) refuse(name, `\`${name}\` of ${what} has a NUL character`);
      else if (values && !values.includes(text)) {
        const hint = didYouMean(text, values) ?? `Use one of: ${values.join(', ')}.`;
        refuse(name, `\`${name}\` of ${what} cannot be \`${text}\``, hint, text);
      }
    }
  }
  if (problems.length > 0) throw new BuildError(problems);
  return read;
}

/** A kind's fields, with those that all kinds have. */
export function allFields({ fields, role }: Pick<TargetKind, 'fields' | 'role'>): Record<string, Field> {
  const name: Field = {
    type: 'text',
    required: true,
    description: 'What the target and its result are called.',
  };
  const install: Field = { type: 'flag', description: '`formwork install` puts it under the prefix.' };
  return { name, ...fields, ...(role === undefined && { install }) };
}

/** The target that a call of `kind` declares. */
export function declareTarget(
  kind: TargetKind,
  given: Json | undefined,
  directory: string,
  lines: LuaLine[],
): Target {
  const { name, install = false, ...fields } = readFields(kind.name, allFields(kind), given, lines);
  if (!namePattern.test(name as string) || (name as string).length > 200) {
    const hint = 'A name has letters, digits and _.+-, and starts with none of the last three.';
    throw targetError(
      { lines },
      { field: 'name', value: name as string },
      `\`${name}\` cannot be a target's name`,
      hint,
    );
  }
  const target = {
    kind: kind.name,
    name,
    directory,
    label: `${directory}:${name}`,
    fields,
    install,
    lines,
  } as Target;
  try {
    kind.check?.(target);
  } catch (error) {
    if (!isBuildError(error) || error.diagnostics[0]?.location) throw error;
    throw targetError(target, {}, error.message, error.diagnostics[0]?.hint);
  }
  return target;
}

export interface FieldReference extends Reference {
  field: string;
  written: string;
  /** It is built for this machine. */
  tool: boolean;
}

/** Every label in a target's fields. In a `targets` field each string counts as one, so that it can be refused. */
export function referencesOf(
  kind: Pick<TargetKind, 'fields'>,
  { fields, directory }: Target,
): FieldReference[] {
  return Object.entries(kind.fields).flatMap(([field, { type }]) =>
    (referring.includes(type) ? (fields[field] as string[]) : [])
      .filter((written) => type === 'targets' || isLabel(written))
      .map((written) => ({ ...parseLabel(written, directory), field, written, tool: type === 'tools' })),
  );
}
