import { type Command, type CommandContext, type PluginFactory, tokens } from '@formwork/core';
import { type Options, optionsSchema } from './options.js';

export type { Options };

const plugin: PluginFactory<Options> = (options = {}) => ({
  name: 'wake',
  repeatable: true,
  apply(host) {
    const run = (name: 'build' | 'status' | 'lock' | 'fingerprint') => async (context: CommandContext) =>
      (await import('./commands/commands.js'))[name](context, options);
    const commands: Command[] = [
      {
        name: 'wake build',
        summary: 'Build the modules that PKG.libsonnet exports',
        usage: '[MODULE...] [-d DIR] [NAME=VALUE...]',
        options: { directory: { short: 'd', value: 'DIR', description: 'Place each module in DIR/MODULE' } },
        repeatable: true,
        run: run('build'),
      },
      {
        name: 'wake status',
        summary: 'Show the state of each wake package and module',
        arity: [0, 0],
        run: run('status'),
      },
      {
        name: 'wake lock',
        summary: 'Resolve wake requirements, and write them to the lock file',
        usage: '[--update]',
        options: { update: { description: 'Take the best matches again, whatever is locked' } },
        arity: [0, 0],
        run: run('lock'),
      },
      {
        name: 'wake fingerprint',
        summary: 'Write the fingerprints of the local wake packages, for publishing',
        arity: [0, 0],
        run: run('fingerprint'),
      },
    ];
    for (const command of commands) host.provide(tokens.command, command);

    // Late, so that an id that a values file defines never comes here.
    host.hooks.resolve.tapPromise({ name: 'wake', stage: 10 }, async ({ kind, id, passive }, task) => {
      if (kind !== 'form' || passive || !id.startsWith('OurWake_Exports.')) return undefined;
      return (await import('./modules/project.js')).exportedObject(task, options, id);
    });
    host.hooks.fetch.tapPromise({ name: 'wake', stage: 10 }, async (request, task) =>
      request.mirror.startsWith('wake://')
        ? (await import('./overrides/mirror.js')).packageSource(task, options, request)
        : undefined,
    );
    if (options.store === undefined) return;
    host.hooks.store.tapPromise('wake', async (tiers, build) => [
      ...tiers,
      (await import('./overrides/store-tier.js')).configuredTier(build, options),
    ]);
  },
});
plugin.optionsSchema = optionsSchema;
export default plugin;
