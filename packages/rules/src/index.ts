import { type PluginFactory, tokens } from '@formwork/core';
import type { RulesOptions } from './language/limits.js';
import { usages } from './commands/usage.js';
import { ruleTargetKinds } from './request/rule-targets.js';
import { commandKind, useKind } from './evaluation/kinds.js';

export type { RulesOptions };

const plugin: PluginFactory<RulesOptions> = (options = {}) => ({
  name: 'rules',
  repeatable: true,
  apply(host) {
    // Asked last, since finding a form here means running scripts.
    host.hooks.resolve.tapPromise({ name: 'rules', stage: 100 }, async (query, task) => {
      if (query.passive && query.kind !== 'rule') return undefined;
      return (await import('./evaluation/definitions.js')).resolve(query, task, options);
    });
    const use = useKind(async (task, request) =>
      (await import('./evaluation/definitions.js')).use(task, request, options),
    );
    for (const kind of [use, commandKind, ...ruleTargetKinds]) host.provide(tokens.taskKind, kind);
    host.provide(tokens.luaFiles, {
      run: async (task, request) =>
        (await import('./evaluation/lua-file.js')).runLuaFile(task, request, options),
    });
    host.provide(tokens.catalog, async (task) =>
      (await import('./evaluation/definitions.js')).catalog(task, options),
    );
    host.provide(tokens.command, {
      name: 'run',
      summary: 'Run a UI rule, or the Lua that is embedded in a file',
      usage: usages.run,
      raw: true,
      repeatable: true,
      run: async (context) => (await import('./commands/commands.js')).run(context, options),
    });
    host.provide(tokens.command, {
      name: 'lua',
      summary: 'Run or analyze a Lua script, or start a Lua prompt',
      usage: usages.lua,
      raw: true,
      run: async (context) => (await import('./commands/commands.js')).lua(context, options),
    });
  },
});

plugin.optionsSchema = {
  type: 'object',
  additionalProperties: false,
  properties: {
    runtime: { type: 'string' },
    seconds: { type: 'number', exclusiveMinimum: 0, maximum: 86_400 },
    megabytes: { type: 'integer', minimum: 32, maximum: 2000 },
    depth: { type: 'integer', minimum: 1 },
    continuations: { type: 'integer', minimum: 0 },
  },
};

export default plugin;
