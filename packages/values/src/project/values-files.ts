import { type JsonFile, type Locator, requirePins, type ValuesFiles } from '@formwork/core';
import { queueChange, wholeFile } from '../json/autofix.js';
import { toDocument } from '../format/document.js';
import { findIncluded } from './includes.js';
import { parseJson } from '../json/json-file.js';
import { locatorFor } from '../json/spans.js';
import { indexOf } from './values-index.js';

export async function validated(json: JsonFile): Promise<JsonFile> {
  (await import('../format/validation.js')).validateValues(json.value, json.locate);
  return json;
}

/** Lua has `function` as a keyword, and one kind of table for both an empty list and an empty object. */
async function respell(values: unknown): Promise<unknown> {
  const { valuesSchema } = await import('../format/schema.js');
  const visit = (value: unknown, schema: typeof valuesSchema | boolean | undefined): unknown => {
    if (typeof value !== 'object' || value === null || typeof schema !== 'object') return value;
    if (Object.keys(value).length === 0) return schema.type === 'object' ? {} : schema.items ? [] : value;
    if (Array.isArray(value)) return value.map((item) => visit(item, schema.items));
    return Object.fromEntries(
      Object.entries(value).map(([written, member]) => {
        const key = written === 'function_' && schema.properties?.function ? 'function' : written;
        return [key, visit(member, schema.properties?.[key] ?? schema.additionalProperties)];
      }),
    );
  };
  const respelt = visit(values, valuesSchema);
  const isObject = typeof respelt === 'object' && respelt !== null && !Array.isArray(respelt);
  return isObject ? { schema_version: { major: 1, minor: 0 }, ...respelt } : respelt;
}

export const valuesFiles: ValuesFiles = {
  find: async (task, name) => findIncluded(task, name),
  documents: async (task) => (await indexOf(task)).documents,
  parseJson: (file, bytes) => parseJson(file, bytes),
  parse: async (file, bytes) =>
    requirePins(toDocument(file, await validated(await parseJson(file, bytes)), false)),

  async adopt(source, values, locator) {
    const value = await respell(values);
    // With no better place to point at, errors show the values as JSON.
    let asJson: Locator | undefined;
    const locate: Locator =
      locator ?? ((...at) => (asJson ??= locatorFor(source, JSON.stringify(value, null, 2) ?? ''))(...at));
    return toDocument(source, await validated({ value, text: '', locate }), false);
  },

  edit: (task, file, original, path, value) =>
    queueChange(task, file, wholeFile(file, original), [path, value]),
};
