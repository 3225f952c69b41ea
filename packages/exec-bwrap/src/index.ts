import type { PluginFactory } from '@formwork/core';
import type { SandboxOptions } from './options.js';

export type { SandboxOptions };

const name = 'exec-bwrap';

const plugin: PluginFactory<SandboxOptions> = (options = {}) => ({
  name,
  repeatable: true,
  apply(host) {
    host.hooks.execute.tapPromise({ name, parcels: true }, async (action, task) =>
      (await import('./execution.js')).offer(action, task, options),
    );
  },
});

plugin.optionsSchema = {
  type: 'object',
  additionalProperties: false,
  properties: {
    readOnly: {
      description: 'More files and directories that functions may read. Each starts with / or ~/.',
      type: 'array',
      items: { type: 'string', pattern: '^~?/' },
    },
    program: { description: 'The bubblewrap program.', type: 'string', minLength: 1 },
  },
};

export default plugin;
