// Checks what a rule returned, and turns it into JSON.
import { canonicalJson, type Json, type JsonObject, laterDialect, parseId } from '@formwork/core';
import { joinWords } from '@formwork/vsl';
import {
  expected,
  fieldsArgument,
  fieldsOf,
  listArgument,
  textArgument,
  textsArgument,
  toJson,
} from '../language/datum.js';
import { type Datum, ScriptError, Table, toText } from '../language/wire.js';

export type Output =
  { kind: 'form'; id: string; slot: string } | { kind: 'bundle'; id: string; path: string };
export type Expression = { name: string; kind: 'string' | 'file' | 'directory'; text: string };

export type Submission = {
  values?: Json;
  expressions: Expression[];
  /** As value shell text. */
  commands: string[];
  /** The state in which the rule is to be called again. */
  state?: string;
};

/** The fields of a values file in which an empty table is `{}`. */
const objectFields = new Set(
  ' precommands function function_ options fields outputs listing listing_unencrypted checksum'.split(' '),
);

export function readDeclaration(response: Datum): Output | undefined {
  const { declareoutput } = fieldsArgument(response, 'the response to declareoutput', ['declareoutput']);
  if (declareoutput === undefined) return undefined;
  if (declareoutput instanceof Table && declareoutput.has('return_objects')) {
    const { message, hint } = laterDialect('`return_objects`', 'Use return_form, with one slot.');
    throw new ScriptError(`${message}. ${hint}`);
  }
  const { return_form: form, return_asset: asset } = fieldsArgument(declareoutput, 'declareoutput', [
    'return_form',
    'return_asset',
  ]);
  if ((form === undefined) === (asset === undefined))
    throw new ScriptError('declareoutput needs either return_form or return_asset');
  const [what, other] =
    form === undefined ? (['return_asset', 'path'] as const) : (['return_form', 'slot'] as const);
  const fields = fieldsArgument(form ?? asset, what, ['id', other]);
  const id = parseId(textArgument(fields.id, `${what}.id`)).text;
  const text = textArgument(fields[other], `${what}.${other}`);
  return other === 'slot' ? { kind: 'form', id, slot: text } : { kind: 'bundle', id, path: text };
}

function readExpressions(value: Datum): Expression[] {
  const kinds = { strings: 'string', files: 'file', dirs: 'directory', directories: 'directory' } as const;
  const groups = fieldsArgument(value, 'submit.expressions', Object.keys(kinds));
  const expressions = Object.entries(kinds).flatMap(([group, kind]) => {
    const [table, what] = [groups[group] ?? new Table(), `submit.expressions.${group}`];
    return fieldsOf(table instanceof Table ? table : expected(what, 'a table', table), what).map(
      ([name, text]) => ({
        name,
        kind,
        text: textArgument(text, `${what}.${toText(name)}`),
      }),
    );
  });
  if (new Set(expressions.map(({ name }) => name)).size < expressions.length)
    throw new ScriptError('two of submit.expressions have the same name');
  return expressions;
}

function readValues(value: Datum): Json {
  const values = toJson(value, 'submit.values', objectFields);
  // Each call of toasset returns the request's one origin, and a rule may well list them all.
  const { bundles } = values as JsonObject;
  for (const bundle of Array.isArray(bundles) ? bundles : []) {
    const listing = (bundle as { listing?: { origins?: unknown } } | null)?.listing;
    if (Array.isArray(listing?.origins))
      listing.origins = [
        ...new Map(listing.origins.map((origin) => [canonicalJson(origin), origin])).values(),
      ];
  }
  return values;
}

/** A string is a value shell command, as an embedded script may return. */
export function readSubmission(response: Datum): { submission: Submission; passthrough: Table } {
  if (typeof response === 'string')
    return { submission: { expressions: [], commands: [toText(response)] }, passthrough: new Table() };
  const { submit } = fieldsArgument(response, 'the response to submit', ['submit']);
  const fields = fieldsArgument(submit, 'submit', [
    'values',
    'expressions',
    'commands',
    'andthen',
    'continue_',
  ]);
  const continuation =
    fields.continue_ ?? fieldsArgument(fields.andthen, 'submit.andthen', ['continue_']).continue_;
  const { state, passthrough = new Table() } = fieldsArgument(continuation, 'continue_', [
    'state',
    'passthrough',
  ]);
  const submission: Submission = {
    expressions: readExpressions(fields.expressions),
    commands: listArgument(fields.commands, 'submit.commands').map((words, i) =>
      typeof words === 'string'
        ? textArgument(words, `submit.commands[${i + 1}]`)
        : joinWords(textsArgument(words, `submit.commands[${i + 1}]`)),
    ),
  };
  if (fields.values !== undefined) submission.values = readValues(fields.values);
  if (continuation !== undefined) submission.state = textArgument(state, 'continue_.state');
  if (!(passthrough instanceof Table)) return expected('continue_.passthrough', 'a table', passthrough);
  return { submission, passthrough };
}
