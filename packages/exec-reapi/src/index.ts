import type { Build, PluginFactory } from '@formwork/core';
import type { State } from './execution/offer.js';
import { type Options, optionsSchema, parseAddress } from './options.js';

export type { Options };

const plugin: PluginFactory<Options> = (options = {}) => ({
  name: 'exec-reapi',
  repeatable: true,
  apply(host) {
    if (options.url === undefined) return;
    const address = parseAddress(options.url);
    const stateOf = (build: Build) => build.local<State>(address, () => ({ declined: new WeakSet() }));
    // Arranged this early so that it happens after the tiers close: a shared one may still want lazy outputs.
    host.hooks.store.tap('exec-reapi', (tiers, build) => {
      build.onClose(() => stateOf(build).opened?.close());
      return tiers;
    });
    host.hooks.execute.tapPromise('exec-reapi', async (action, task) =>
      (await import('./execution/offer.js')).offer(address, options, action, task.build, stateOf(task.build)),
    );
  },
});
plugin.optionsSchema = optionsSchema;
export default plugin;
