// Annotations for the Lua language server, made from the kinds that are active, a stranger's included.
import type { CommandContext } from '@formwork/core';
import { allFields, type Field, type FieldType, modes, targetTokens } from '@formwork/target-kit';
import { projectFields } from '../project/build-file.js';
import { optionFields } from '../project/options.js';

const scalars: Partial<Record<FieldType, string>> = {
  text: 'string',
  number: 'number',
  flag: 'boolean',
  json: 'any',
  settings: 'formwork.List|table<string, string|number|boolean>',
};
const oneLine = (text: string) => text.replace(/\s+/g, ' ');
const choices = (values: readonly string[]) => values.map((value) => JSON.stringify(value)).join('|');

function classOf(name: string, fields: Readonly<Record<string, Field>>): string[] {
  const lines = Object.entries(fields).map(([field, { type, values, required, description }]) => {
    const lua = values && type === 'text' ? choices(values) : (scalars[type] ?? 'formwork.List');
    return `---@field ${field}${required ? '' : '?'} ${lua} # ${oneLine(description)}`;
  });
  return [`---@class (exact) formwork.fields.${name}`, ...lines, ''];
}

const builtIn = `---@meta
-- What a formwork.lua can call. \`formwork annotations\` wrote this.

---One string is a list of one. Lists within a list are opened, and false is passed over.
---@alias formwork.List string|(string|false|formwork.List)[]

---@type ${choices(modes)}
mode = "debug"
---The machine that the targets are for, such as Linux_arm64.
---@type string
target_abi = ""
---This machine, for which tools are built.
---@type string
host_abi = ""

${classOf('project', projectFields).join('\n')}
---Names the project, in the file at its top. Without an argument it returns what was said there.
---@param fields? formwork.fields.project
---@return { name: string, version: string, library: string? }
function project(fields) end

${classOf('option', optionFields).join('\n')}
---Declares a value that \`-D NAME=VALUE\` sets, and returns it.
---@param fields formwork.fields.option
---@return any
function option(fields) end

---Adds the targets of the formwork.lua in a directory below this one.
---@param directory string|string[]
function subdirectory(directory) end
`;

export function annotationsCommand({ engine, terminal }: CommandContext): Promise<void> {
  const kinds = new Map(engine.host.all(targetTokens.kind).map((kind) => [kind.name, kind]));
  const tables = new Set(
    [...kinds.keys()].flatMap((name) => (name.includes('.') ? name.split('.')[0]! : [])),
  );
  const functions = [...kinds.values()].flatMap((kind) => [
    '',
    ...classOf(kind.name, allFields(kind)),
    `---${oneLine(kind.summary)}`,
    `---@param fields formwork.fields.${kind.name}`,
    '---@return string label',
    `function ${kind.name}(fields) end`,
  ]);
  return terminal.write([builtIn, ...[...tables].map((name) => `${name} = {}`), ...functions, ''].join('\n'));
}
