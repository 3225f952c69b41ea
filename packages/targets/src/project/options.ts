// `option { name, default }`, whose value `-D NAME=VALUE` sets.
import { BuildError, didYouMean, type Json, type LuaLine, type Settings, UsageError } from '@formwork/core';
import { type Field, type ListedOption, namePattern, readFields, targetError } from '@formwork/target-kit';

export const optionFields = {
  name: { type: 'text', required: true, description: 'What `-D NAME=VALUE` calls it.' },
  default: {
    type: 'json',
    required: true,
    description: 'Its value without -D. A value that is set has the same type.',
  },
  values: { type: 'texts', description: 'All that it may be.' },
  description: { type: 'text', description: 'What `formwork list` says of it.' },
} satisfies Record<string, Field>;

const truths = new Map([
  ...['true', 'on', 'yes', '1'].map((word) => [word, true] as const),
  ...['false', 'off', 'no', '0'].map((word) => [word, false] as const),
]);

function typedAs(
  model: ListedOption['value'],
  text: string,
): [value: ListedOption['value'] | undefined, expected: string] {
  if (typeof model === 'boolean') return [truths.get(text.toLowerCase()), 'true or false'];
  if (typeof model === 'string') return [text, 'any text'];
  return [text.trim() !== '' && Number.isFinite(Number(text)) ? Number(text) : undefined, 'a number'];
}

export function readOption(
  { defines = {} }: Settings,
  given: Json | undefined,
  lines: LuaLine[],
): ListedOption {
  const fields = readFields('option', optionFields, given, lines);
  const { name, values, description } = fields as { name: string; values: string[]; description?: string };
  const fallback = fields.default;
  if (!namePattern.test(name))
    throw targetError(
      { lines },
      { field: 'name', value: name },
      `\`${name}\` cannot be an option's name`,
      'A name has letters, digits and _.+-.',
    );
  if (typeof fallback === 'object' || fallback === undefined)
    throw targetError(
      { lines },
      { field: 'default' },
      `the default of ${name} must be a string, a number, true or false`,
    );
  if (values.length > 0 && !values.includes(String(fallback)))
    throw targetError({ lines }, { field: 'default' }, `the default of ${name} is not among its \`values\``);

  const text = Object.hasOwn(defines, name) ? defines[name]! : String(fallback);
  const [value, expected] = typedAs(fallback, text);
  if (value !== undefined && (values.length === 0 || values.includes(String(value))))
    return { name, value, ...(description && { description }) };
  const hint =
    values.length > 0
      ? (didYouMean(text, values) ?? `Use one of: ${values.join(', ')}.`)
      : `It takes ${expected}.`;
  throw new BuildError(
    targetError({ lines }, { field: 'name', value: name }, `-D ${name} cannot be \`${text}\``, hint)
      .diagnostics,
  );
}

/** A misspelt -D would otherwise build with the default. */
export function requireDeclared({ defines = {} }: Settings, options: readonly ListedOption[]): void {
  const names = options.map(({ name }) => name);
  const unknown = Object.keys(defines).find((name) => !names.includes(name));
  if (unknown === undefined) return;
  const all =
    names.length > 0
      ? `It has: ${names.join(', ')}.`
      : `Declare it with option { name = "${unknown}", default = ... }.`;
  throw new UsageError({
    message: `the project has no option \`${unknown}\``,
    hint: didYouMean(unknown, names) ?? all,
  });
}
