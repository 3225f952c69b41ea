import { cKinds, compileCommands, cStarter, cTaskKinds } from '@formwork/c-kit';
import { type PluginFactory, tokens } from '@formwork/core';
import { targetTokens } from '@formwork/target-kit';

const plugin: PluginFactory = () => ({
  name: 'c',
  repeatable: true,
  apply(host) {
    for (const kind of cKinds()) host.provide(targetTokens.kind, kind);
    for (const kind of cTaskKinds) host.provide(tokens.taskKind, kind);
    host.provide(targetTokens.projectFile, compileCommands);
    host.provide(targetTokens.starter, cStarter);
  },
});

plugin.optionsSchema = { type: 'object', additionalProperties: false, properties: {} };

export default plugin;
