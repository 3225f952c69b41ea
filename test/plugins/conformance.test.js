// Our own plugins under the suites that strangers' plugins run. store-s3 runs its suite against Ceph.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { join } from 'node:path';
import execBwrap from '@formwork/exec-bwrap';
import execLocal from '@formwork/exec-local';
import fetch from '@formwork/fetch';
import storeFs from '@formwork/store-fs';
import targets from '@formwork/targets';
import {
  executeSuite,
  fetchSuite,
  resolveSuite,
  storeSuite,
  targetKindSuite,
  writeFiles,
} from '@formwork/testkit';
import values from '@formwork/values';
import { needsPrograms, sha256, shellForm } from '../rig.js';

storeSuite('store-fs', { plugins: () => [storeFs()] });

executeSuite('exec-local', { plugins: () => [execLocal()] });
executeSuite('exec-bwrap', { plugins: () => [execBwrap()], ...needsPrograms('bwrap') });

for (const kind of ['command', 'test']) {
  targetKindSuite(kind, {
    plugins: () => [targets(), execLocal()],
    kind,
    target: { name: 'words', inputs: '*.txt', script: 'grep -h word "$@" >"$OUT/words"' },
    files: { 'a.txt': 'a word\n' },
    edit: { 'a.txt': 'another word\n' },
    broken: { 'a.txt': 'none\n' },
  });
}

const valuesFile = (content) => JSON.stringify({ schema_version: { major: 1, minor: 0 }, ...content });
const bundle = {
  id: 'OurSuite_Std.Files@1.0.0',
  listing: { origins: [{ name: 'here', mirrors: ['.'] }] },
  assets: [{ origin: 'here', path: 'a', size: 1, checksum: { sha256: sha256('a') } }],
};

resolveSuite('values', {
  plugins: () => [values()],
  files: {
    'forms.values.jsonc': valuesFile({ forms: [shellForm('OurSuite_Std.Form@1.0.0', 'true')] }),
    'etc/dk/v/deep/bundles.values.json': valuesFile({ bundles: [bundle] }),
  },
  defines: [
    { kind: 'form', id: 'OurSuite_Std.Form@1.0.0' },
    { kind: 'bundle', id: bundle.id },
  ],
});

fetchSuite('fetch, from a directory', {
  plugins: () => [fetch()],
  publish(_, files, { projectDirectory }) {
    writeFiles(join(projectDirectory, 'mirror'), files);
    return 'mirror';
  },
});

fetchSuite('fetch, over HTTP', {
  plugins: () => [fetch()],
  async publish(t, files) {
    const server = createServer((request, response) => {
      const bytes = files[decodeURIComponent(request.url.slice('/mirror/'.length))];
      const [, first, last] = /^bytes=(\d+)-(\d+)$/.exec(request.headers.range ?? '') ?? [];
      if (!bytes) response.writeHead(404).end();
      else if (!first) response.end(bytes);
      else {
        response.writeHead(206, { 'content-range': `bytes ${first}-${last}/${bytes.length}` });
        response.end(bytes.subarray(Number(first), Number(last) + 1));
      }
    });
    await once(server.listen(0, '127.0.0.1'), 'listening');
    t.after(() => server.close().closeAllConnections());
    return `http://127.0.0.1:${server.address().port}/mirror`;
  },
});
