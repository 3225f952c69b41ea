import { type PluginFactory, tokens } from '@formwork/core';
import type { SigstoreOptions } from './options.js';

export type { SigstoreOptions };

const plugin: PluginFactory<SigstoreOptions> = (options = {}) => ({
  name: 'attest-sigstore',
  repeatable: true,
  apply(host) {
    host.hooks.attest.tapPromise('attest-sigstore', async (claim, task) =>
      claim.scheme === 'github_slsa_v1_l2' || claim.scheme === 'github_slsa_v1_l3'
        ? (await import('./slsa.js')).verifySlsa(claim, task, options)
        : undefined,
    );
    host.provide(tokens.command, {
      name: 'trust update-root',
      summary: "Update or supply Sigstore's trusted root, which GitHub attestations are checked against",
      usage: '[--mirror URL [--tuf-root FILE] | --file FILE | --reset] [--private]',
      arity: [0, 0],
      options: {
        mirror: { value: 'URL', description: "A TUF repository (default: Sigstore's public one)" },
        'tuf-root': { value: 'FILE', description: "That repository's root.json (default: Sigstore's)" },
        file: { value: 'FILE', description: 'Take this trusted_root.json, with no network' },
        private: {
          description: 'With --file or --reset: the root for private repositories, which have no public log',
        },
        reset: { description: 'Go back to the one that ships with Formwork' },
      },
      run: async (context) => (await import('./root-update.js')).run(context, options),
    });
  },
});
plugin.optionsSchema = {
  type: 'object',
  additionalProperties: false,
  properties: {
    trustedRoot: { type: 'string', description: 'The path of a Sigstore trusted_root.json.' },
    privateRoot: { type: 'string', description: 'The path of what `gh attestation trusted-root` writes.' },
    issuers: {
      type: 'array',
      minItems: 1,
      items: {
        type: 'string',
        description:
          'An issuer is https://token.actions.githubusercontent.com, with /ENTERPRISE or without, or https://token.actions.NAME.ghe.com.',
        pattern: '^https://token\\.actions\\.(githubusercontent\\.com|[a-z0-9-]+\\.ghe\\.com)(/[\\w-]+)?$',
      },
    },
  },
};

export default plugin;
