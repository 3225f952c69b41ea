import type { PluginFactory } from '@formwork/core';
import type { S3Options } from './options.js';

export type { S3Options };

const name = 'store-s3';

const plugin: PluginFactory<S3Options> = (options = {}) => ({
  name,
  repeatable: true,
  apply(host) {
    const { url } = options;
    if (url === undefined) return;
    host.hooks.store.tapPromise(name, async (tiers, build) => {
      const { openTier } = await import('./tier.js');
      return [...tiers, openTier(build, url, options)];
    });
  },
});

plugin.optionsSchema = {
  type: 'object',
  additionalProperties: false,
  properties: {
    url: { description: 'The bucket and prefix: s3://BUCKET/PREFIX.', type: 'string', pattern: '^s3://[^/]' },
    readOnly: { description: 'Use results, and upload none.', type: 'boolean' },
    anonymous: { description: 'Read a public bucket, without credentials.', type: 'boolean' },
    trustedKeys: {
      description: "Public keys whose results are used: each a key's text, or the path of a build.pub.",
      type: 'array',
      items: { type: 'string', minLength: 1 },
    },
    endpoint: { description: "The server's URL, if not Amazon's.", type: 'string', pattern: '^https?://' },
    region: { description: "The bucket's region.", type: 'string', minLength: 1 },
    pathStyle: { description: 'Name the bucket in the path and not in the host.', type: 'boolean' },
    timeoutSeconds: {
      description: 'How long a request may make no progress.',
      type: 'number',
      exclusiveMinimum: 0,
      maximum: 3600,
    },
  },
};

export default plugin;
