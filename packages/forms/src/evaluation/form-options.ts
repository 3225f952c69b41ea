// How a request document adds to a function's command line.
import {
  BuildError,
  didYouMean,
  type FormDefinition,
  type Json,
  type JsonObject,
  type OptionType,
  quotePosix,
} from '@formwork/core';
import { quoteWindows } from '@formwork/vsl';

const prefixes = { long: '--', short: '-', dos: '/' };

function spell(type: OptionType, name: string, value: Json | undefined): string[] {
  if (value === undefined || value === null) return [];
  if (Array.isArray(value)) return (value as Json[]).flatMap((item) => spell(type, name, item));
  const text = typeof value === 'string' ? value : JSON.stringify(value);
  if (type === 'arg') return [text];
  const [style, kind] = type.split('-') as [keyof typeof prefixes, string];
  const option = prefixes[style] + name;
  if (kind === 'flag') return ['true', '1'].includes(text) ? [option] : [];
  return style === 'dos' ? [`${option}:${text}`] : [option, text];
}

/** The words that follow the function's own. `groups` are evaluated; `documentFile` gives the document a path. */
export function optionWords(
  definition: FormDefinition,
  document: JsonObject,
  groups: readonly (readonly string[])[],
  documentFile: string | undefined,
): string[] {
  const { fields = {}, document: whole } = definition.form.options ?? {};
  const inGroup = (wanted: number | undefined) =>
    Object.entries(fields).flatMap(([name, { type, group }]) =>
      group === wanted && Object.hasOwn(document, name) ? spell(type, name, document[name]) : [],
    );
  const words = inGroup(undefined);
  for (let group = 0; group < 10; group++) words.push(...(groups[group] ?? []), ...inGroup(group));
  if (!whole || documentFile === undefined) return words;
  if (whole.type !== 'arg' && whole.optname === undefined) {
    throw new BuildError({
      message: '`document` needs the field `optname`',
      location: definition.locate(['options', 'document']),
      hint: 'Name the option, or use the type arg.',
    });
  }
  const named = spell(whole.type, whole.optname ?? '', whole.type.endsWith('-flag') ? true : documentFile);
  return [...words, ...named, ...(whole.type.endsWith('-flag') ? [documentFile] : [])];
}

/** The text of the response file, if the form has one and the command is long enough to need it. */
export function responseFile(
  { form }: FormDefinition,
  slot: string,
  command: readonly string[],
): string | undefined {
  const file = form.options?.responsefile;
  if (!file || (file.threshold !== undefined && command.join(' ').length <= file.threshold)) return undefined;
  const { quoting } = file;
  const style = quoting.windows_slots?.includes(slot)
    ? 'windows'
    : quoting.posix_slots?.includes(slot)
      ? 'posix'
      : quoting.default;
  // gcc takes a backslash as an escape even inside single quotes; outside them it agrees with a shell.
  const posix = (word: string) =>
    quotePosix(word).replace(/'\\''|\\/g, (found) => (found === '\\' ? `'\\\\'` : found));
  return command
    .slice(1)
    .map((word) => `${style === 'windows' ? quoteWindows(word) : posix(word)}\n`)
    .join('');
}

/** The field that `${PARAM.name}` or `${PARAMFILE.name}` names. */
export function parameter(
  document: JsonObject,
  name: string,
  location: () => ReturnType<FormDefinition['locate']>,
): Json {
  const value = Object.hasOwn(document, name) ? document[name] : undefined;
  if (value !== undefined) return value;
  throw new BuildError({
    message: `the request has no field \`${name}\``,
    location: location(),
    hint: [`Add ${name}=VALUE to the command.`, didYouMean(name, Object.keys(document))]
      .filter(Boolean)
      .join(' '),
  });
}
