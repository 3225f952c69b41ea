import assert from 'node:assert/strict';
import fs from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, test } from 'node:test';
import { blocksOf, runPage } from './page.js';
import { needsPrograms, repository } from './rig.js';

const pages = [
  'README.md',
  'CONTRIBUTING.md',
  ...fs.readdirSync(join(repository, 'docs')).map((name) => `docs/${name}`),
];
const read = (page) => fs.readFileSync(join(repository, page), 'utf8');

describe('the docs', { concurrency: 2 }, () => {
  const tools = needsPrograms('bash', 'gcc', 'bwrap', 'jsonnet', 'openssl');
  for (const page of pages) {
    const blocks = blocksOf(read(page));
    if (blocks.some(({ runs }) => runs))
      test(`the commands in ${page} work`, tools, (t) => runPage(t, blocks));
  }

  test('link to files that exist, and the README lists every page', () => {
    for (const page of pages) {
      const prose = read(page).replace(/^```[^]*?^```$|`.*?`/gm, '');
      for (const [, target] of prose.matchAll(/\]\((?!https?:|#)([^)#]+)/g)) {
        assert.ok(fs.existsSync(join(repository, dirname(page), target)), `${page} links to ${target}`);
      }
      if (page.startsWith('docs/'))
        assert.ok(read('README.md').includes(`(${page})`), `the README lacks ${page}`);
    }
  });
});
