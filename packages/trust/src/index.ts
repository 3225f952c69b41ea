import {
  type PluginFactory,
  type Signer,
  type Task,
  tokens,
  type ValuesDocument,
  type ValuesFiles,
} from '@formwork/core';
import { commands } from './commands/commands.js';

// Before every other plugin, or a local definition would take an imported library's place unchecked.
const first = { name: 'trust', stage: -100 };

const plugin: PluginFactory = () => ({
  name: 'trust',
  repeatable: true,
  apply(host) {
    for (const command of commands) host.provide(tokens.command, command);

    let opened: Promise<Signer> | undefined;
    const buildKey = () =>
      (opened ??= import('./signing/build-key.js').then(({ openBuildKey }) => openBuildKey(host.settings)));
    host.provide(tokens.signer, {
      sign: async (bytes) => (await buildKey()).sign(bytes),
      verify: async (bytes, signature, otherKeys) => (await buildKey()).verify(bytes, signature, otherKeys),
    });

    host.hooks.attest.tapPromise('trust', async (claim) =>
      claim.scheme === 'openbsd_signify'
        ? (await import('./signing/signify-claim.js')).verifySignify(claim)
        : undefined,
    );

    // This runs for every id in every build, so a project with no distribution loads nothing more.
    let valuesFiles: ValuesFiles | undefined;
    const relevant = new WeakMap<readonly ValuesDocument[], boolean>();
    async function hasImports(task: Task): Promise<boolean> {
      const documents = await (valuesFiles ??= host.all(tokens.valuesFiles).at(-1))?.documents(task);
      if (!documents) return false;
      if (!relevant.has(documents))
        relevant.set(
          documents,
          documents.some((each) => each.distributions.length > 0),
        );
      // Under --locked, a release that has gone missing matters too.
      return relevant.get(documents)! || host.settings.locked;
    }
    const resolver = () => import('./resolution/resolver.js');
    host.hooks.resolve.tapPromise(first, async (query, task) =>
      (await hasImports(task)) ? (await resolver()).resolve(query, task) : undefined,
    );
    host.provide(tokens.catalog, async (task) =>
      (await hasImports(task)) ? (await resolver()).catalog(task) : [],
    );
    host.hooks.fetch.tapPromise(first, async (request, task) =>
      request.mirror.startsWith('distribution://')
        ? (await resolver()).shippedAsset(request, task)
        : undefined,
    );
  },
});
export default plugin;
