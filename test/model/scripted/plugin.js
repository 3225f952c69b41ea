// The outside plugin: it defines the forms that `forms.json` lists, and each of its modules adds a word to them.

/** Ways to read the list. A plugin that is not `repeatable` may go around the task. */
const readers = {
  direct: 'parse(fs.readFileSync(file))',
  task: 'parse(await task.readFile(file))',
  need: `await task.need({ key: 'listed forms' }, async (own) => parse(await own.readFile(file)))`,
  ask: 'await task.ask(list, file)',
};

export function pluginFiles({ plugin, pluginWords: words }) {
  const { repeatable, reads } = plugin;
  const entry = `import fs from 'node:fs';
import { join } from 'node:path';
import { imported } from './imported.mjs';

const parse = (bytes) => JSON.parse(String(bytes));
const list = { name: 'listed-forms', run: async (task, file) => parse(await task.readFile(file)) };

export default function listed({ word }) {
  return {
    name: 'listed',
    repeatable: ${repeatable},
    apply(host) {
      host.provide(Symbol.for('formwork.taskKind'), list);
      host.hooks.resolve.tapPromise('listed', async ({ kind, id }, task) => {
        if (kind !== 'form') return undefined;
        const file = join(task.build.settings.projectDirectory, 'forms.json');
        const found = (${readers[repeatable ? reads : 'direct']})[id];
        if (!found) return undefined;
        const { lazy } = await import('./lazy.mjs');
        const variable = ${repeatable ? "task.variable('PLUGIN_WORD')" : 'process.env.PLUGIN_WORD'};
        const words = 'e${words.entry}' + imported + lazy + word + variable;
        const form = JSON.parse(JSON.stringify(found).replace('WORDS', words));
        return { kind, id, form, locate: () => undefined };
      });
    },
  };
}
listed.optionsSchema = { type: 'object', properties: { word: { type: 'string' } } };
`;
  const options = { word: `o${words.option}` };
  return {
    'plugin/entry.mjs': entry,
    'plugin/imported.mjs': `import inner from './inner.cjs';\nexport const imported = 'i${words.imported}' + inner;\n`,
    'plugin/inner.cjs': `module.exports = require('./required.cjs');\n`,
    'plugin/required.cjs': `module.exports = 'q${words.required}';\n`,
    'plugin/lazy.mjs': `export const lazy = 'z${words.lazy}';\n`,
    'formwork.config.jsonc': JSON.stringify({ plugins: { './plugin/entry.mjs': { options } } }),
  };
}
