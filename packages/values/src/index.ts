import { resolve } from 'node:path';
import { BuildError, type Command, Observer, type PluginFactory, sha256, tokens } from '@formwork/core';
import { canonicalValues, type Values } from './format/document.js';
import { maxFileSize, parseJson } from './json/json-file.js';
import { validated, valuesFiles } from './project/values-files.js';
import { allDefinitions, findDefinition, valuesKinds } from './project/values-index.js';

export { canonicalValues } from './format/document.js';
export { valuesSchema } from './format/schema.js';
export { valuesFiles } from './project/values-files.js';

const canonical: Command = {
  name: 'canonical',
  summary: 'Print the canonical JSON of a values file',
  usage: 'FILE [--id]',
  arity: [1, 1],
  options: { id: { description: 'Print its SHA-256, the values canonical id, instead' } },
  async run({ args, options, engine, terminal }) {
    const file = resolve(engine.settings.projectDirectory, args[0]!);
    const bytes = new Observer(engine.settings.environment).readFile(file, maxFileSize);
    if (!bytes)
      throw new BuildError({ message: `there is no file ${file}`, hint: 'Name a *.values.jsonc file.' });
    const json = canonicalValues((await validated(await parseJson(file, bytes))).value as Values);
    await terminal.write(`${options.id ? sha256(json) : json}\n`);
  },
};

const values: PluginFactory = () => ({
  name: 'values',
  repeatable: true,
  apply(host) {
    host.provide(tokens.valuesFiles, valuesFiles);
    host.provide(tokens.command, canonical);
    for (const kind of valuesKinds) host.provide(tokens.taskKind, kind);
    host.provide(tokens.catalog, allDefinitions);
    host.hooks.resolve.tapPromise('values', async (query, task) =>
      query.kind === 'rule' ? undefined : findDefinition(task, query),
    );
  },
});
export default values;
