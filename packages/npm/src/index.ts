import { type PluginFactory, tokens } from '@formwork/core';
import { targetTokens } from '@formwork/target-kit';
import { installationKind, parcelsKind } from './installing/installation.js';
import { scriptKind, testKind } from './kinds/kinds.js';
import { packagesKind } from './project/packages.js';
import { sourcesKind } from './project/sources.js';
import { runKind } from './running/package-script.js';
import { starter } from './starter.js';
import { keyedSettingsKind } from './tool/settings.js';
import { toolchainKind } from './tool/toolchain.js';

const plugin: PluginFactory = () => ({
  name: 'npm',
  repeatable: true,
  apply(host) {
    for (const kind of [scriptKind, testKind]) host.provide(targetTokens.kind, kind);
    for (const kind of [
      packagesKind,
      sourcesKind,
      toolchainKind,
      keyedSettingsKind,
      installationKind,
      parcelsKind,
      runKind,
    ])
      host.provide(tokens.taskKind, kind);
    host.provide(targetTokens.starter, starter);
  },
});

plugin.optionsSchema = { type: 'object', additionalProperties: false, properties: {} };

export default plugin;
