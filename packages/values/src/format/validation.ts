import {
  assetPath,
  BuildError,
  type Bundle,
  type Diagnostic,
  diagnosticsOf,
  didYouMean,
  type Form,
  type JsonPath,
  laterDialect,
  listSome,
  type Locator,
  parseId,
} from '@formwork/core';
import validate from '../../generated/validate.cjs';
import { bundleId, type Values } from './document.js';
import { type Schema, valuesSchema } from './schema.js';
import { atKey } from '../json/spans.js';

const mostProblems = 20;
const kinds: Record<string, string> = {
  array: 'a list',
  object: 'an object',
  string: 'text in quotes',
  integer: 'a whole number',
};

function schemaAt(path: JsonPath): Schema {
  return path.reduce<Schema>((schema, step) => {
    const others = typeof schema.additionalProperties === 'object' ? schema.additionalProperties : undefined;
    return schema.properties?.[step] ?? schema.items ?? others ?? {};
  }, valuesSchema);
}

type SchemaError = NonNullable<typeof validate.errors>[number];

const pathOf = ({ instancePath }: SchemaError) =>
  instancePath
    .split('/')
    .slice(1)
    .map((step) => step.replaceAll('~1', '/').replaceAll('~0', '~'));

/** Nothing, unless the error is of a field that later versions of dk have. */
function laterField(error: SchemaError, locate: Locator): Diagnostic[] {
  const path = [...pathOf(error), String(error.params.additionalProperty)];
  const field = (name: string, instead: string) => [
    laterDialect(`\`${name}\``, instead, locate(path, atKey)),
  ];
  if (path.at(-1) === 'min_dk_version')
    return field('min_dk_version', 'Use an earlier version of this file.');
  if (path.at(-2) === 'function' && path.at(-1) === 'commands')
    return field('function.commands', 'Write the commands as `args`, a list of lists of words.');
  return [];
}

function describe(error: SchemaError, values: unknown, locate: Locator): Diagnostic {
  const { keyword, params } = error;
  const path = pathOf(error);
  const schema = schemaAt(path);
  const field = path.findLast((step) => !/^\d+$/.test(step));
  const name =
    field === undefined
      ? 'a values file'
      : field === path.at(-1)
        ? `\`${field}\``
        : `each item of \`${field}\``;
  const problem = (message: string, hint = schema.description) => ({ message, hint, location: locate(path) });

  if (keyword === 'additionalProperties') {
    const unknown = String(params.additionalProperty);
    const known = Object.keys(schema.properties ?? {});
    return {
      message: `unknown field \`${unknown}\``,
      location: locate([...path, unknown], atKey),
      hint:
        didYouMean(unknown, known) ?? `The fields here are ${known.join(', ')}. Your own may start with x-.`,
    };
  }
  if (keyword === 'required') {
    const missing = String(params.missingProperty);
    const hint =
      missing === 'schema_version'
        ? 'Add "schema_version": { "major": 1, "minor": 0 }.'
        : schema.properties?.[missing]?.description;
    return problem(`${name} needs the field \`${missing}\``, hint);
  }
  if (keyword === 'type') {
    return problem(
      `${name} must be ${String(params.type)
        .split(',')
        .map((type) => kinds[type] ?? type)
        .join(' or ')}`,
    );
  }
  if (keyword === 'enum') {
    const allowed = (params.allowedValues as unknown[]).map(String);
    const found = path.reduce((value, step) => (value as Record<string, unknown>)[step], values);
    return problem(
      `${name} must be ${allowed.length > 1 ? 'one of ' : ''}${allowed.join(', ')}`,
      typeof found === 'string' ? didYouMean(found, allowed) : undefined,
    );
  }
  const bound =
    keyword === 'minimum' ? 'be at least' : keyword === 'maximum' ? 'be at most' : 'have no more items than';
  return problem(`${name} must ${bound} ${String(params.limit)}`);
}

type Report = (path: JsonPath, message: string, hint: string) => void;

function checkForm({ function: run }: Form, report: Report): void {
  const stray = run?.args.findIndex((arg) => typeof arg !== typeof run.args[0]) ?? -1;
  if (stray >= 0)
    report(
      ['function', 'args', stray],
      '`args` mixes words and lists',
      'Give one list of words, or a list of such lists.',
    );
}

function checkBundle({ listing, assets = [] }: Bundle, report: Report): void {
  const origins = (listing?.origins ?? []).map(({ name }) => name);
  origins.forEach((name, index) => {
    if (origins.indexOf(name) < index)
      report(['listing', 'origins', index, 'name'], `two origins are named \`${name}\``, 'Rename one.');
  });
  const paths = new Set<string>();
  assets.forEach((asset, index) => {
    const { origin, path } = asset;
    const normal = assetPath(asset);
    if (normal === undefined) {
      report(
        ['assets', index, 'path'],
        `the asset path \`${path}\` leads outside its directory`,
        "Move the start of the path into the origin's mirror.",
      );
    } else if (paths.size === paths.add(normal).size) {
      report(['assets', index, 'path'], `the bundle has two assets at \`${path}\``, 'Remove one.');
    }
    if (origin === undefined ? origins.length > 1 : !origins.includes(origin)) {
      const known =
        origins.length > 0 ? `The bundle's origins are ${listSome(origins)}.` : 'Add it to listing.origins.';
      const message =
        origin === undefined ? 'the asset needs the field `origin`' : `unknown origin \`${origin}\``;
      report(['assets', index, 'origin'], message, didYouMean(origin ?? '', origins) ?? known);
    }
  });
}

/** Throws with all that is wrong in the shape of the values. Value shell text is checked when it is used. */
export function validateValues(data: unknown, locate: Locator): void {
  if (!validate(data)) {
    // Whatever else is wrong with such a file follows from its dialect.
    const [later] = validate.errors!.flatMap((error) => laterField(error, locate));
    if (later) throw new BuildError(later);
    // A misspelt field is also a missing one, and the spelling is the better thing to say first.
    const errors = validate.errors!.toSorted(
      (a, b) => Number(a.keyword === 'required') - Number(b.keyword === 'required'),
    );
    throw new BuildError(errors.slice(0, mostProblems).map((error) => describe(error, data, locate)));
  }
  const problems: Diagnostic[] = [];
  const check = <T>(
    field: string,
    items: readonly T[] = [],
    id: (item: T) => string | undefined,
    more: (item: T, report: Report) => void,
  ) =>
    items.forEach((item, index) => {
      if (problems.length >= mostProblems) return;
      const report: Report = (path, message, hint) => {
        if (problems.length < mostProblems)
          problems.push({ message, hint, location: locate([field, index, ...path]) });
      };
      const text = id(item);
      try {
        if (text === undefined)
          report([], 'the bundle needs the field `id`', 'An id looks like OurProject_Std.Sources@1.0.0.');
        else parseId(text, () => locate([field, index, 'id']), 'definition');
      } catch (error) {
        problems.push(...diagnosticsOf(error));
      }
      more(item, report);
    });
  const { forms, bundles } = data as Values;
  check('forms', forms, ({ id }) => id, checkForm);
  check('bundles', bundles, bundleId, checkBundle);
  if (problems.length > 0) throw new BuildError(problems);
}
