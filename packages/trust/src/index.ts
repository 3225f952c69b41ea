import { type PluginFactory, type Signer, type Task, type TaskKind, tokens } from '@formwork/core';
import { commands } from './commands/commands.js';

// Before every other plugin, or a local definition would take an imported library's place unchecked.
const first = { name: 'trust', stage: -100 };

/** Asked for every id in every build, so that a project with no distribution loads nothing more. */
const hasDistributions: TaskKind<null, boolean> = {
  name: 'has-distributions',
  async run(task) {
    const documents = await task.build.host.all(tokens.valuesFiles).at(-1)?.documents(task);
    return documents?.some(({ distributions }) => distributions.length > 0) ?? false;
  },
};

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
      async keySources() {
        // Under `watch`, the key may have changed since the last build.
        opened = undefined;
        return (await buildKey()).keySources!();
      },
    });

    host.hooks.attest.tapPromise('trust', async (claim) =>
      claim.scheme === 'openbsd_signify'
        ? (await import('./signing/signify-claim.js')).verifySignify(claim)
        : undefined,
    );

    host.provide(tokens.taskKind, hasDistributions);
    // Under --locked, a release that has gone missing matters too.
    const hasImports = async (task: Task) =>
      (await task.ask(hasDistributions, null)) ||
      (host.settings.locked && host.all(tokens.valuesFiles).length > 0);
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
