import {
  type Build,
  BuildError,
  type FetchRequest,
  type RemoteSource,
  requireSubpath,
  withoutSecrets,
} from '@formwork/core';
import { defaults, type FetchOptions } from './options.js';

export function httpSource(request: FetchRequest, build: Build, options: FetchOptions): RemoteSource {
  const url = assetUrl(request);
  return {
    kind: 'remote',
    label: withoutSecrets(url.href),
    async open(wanted) {
      const { HttpClient } = await import('./http-client.js');
      const client = build.local(HttpClient, () => {
        const made = new HttpClient({ ...defaults, ...options }, build.settings.environment);
        build.onClose(() => made.close());
        return made;
      });
      return client.get(url, wanted);
    },
  };
}

function assetUrl({ mirror, path }: FetchRequest): URL {
  if (!URL.canParse(mirror)) {
    throw new BuildError({
      message: `the mirror \`${withoutSecrets(mirror)}\` is not a valid URL`,
      hint: 'Check its host and port. In a password, write `/`, `?` and `#` as %2F, %3F and %23.',
    });
  }
  const url = new URL(mirror);
  const subpath = requireSubpath(path, 'the asset path');
  if (subpath === '.') return url;
  // `+` is escaped, because S3 reads it as a space. The other marks that a path may have stay as they are.
  const escaped = subpath.replace(/[^/@:,=$&]+/g, (text) => encodeURIComponent(Buffer.from(text).toString()));
  url.pathname = `${url.pathname.replace(/\/$/, '')}/${escaped}`;
  return url;
}
