import assert from 'node:assert/strict';
import fs from 'node:fs';
import { test } from 'node:test';
import { needsPrograms, sha256 } from '../rig.js';
import { serve } from '../trust/stage.js';
import { Project } from './project.js';

async function published(t) {
  const rig = new Project(t, '').write({
    '../site/kit-1/bin/run': '#!/bin/sh\necho ran',
    '../site/plain text': 'plain',
  });
  await rig.sh(
    'cd ../site; chmod +x kit-1/bin/run; ln -s bin/run kit-1/link; tar czf kit.tgz kit-1; zip -qry kit.zip kit-1',
  );
  const digest = (name) => sha256(rig.read(`../site/${name}`, null));
  return { rig, digest, ...(await serve(t, rig.path('../site'))) };
}
const tools = needsPrograms('tar', 'zip');

test('a download is verified, unpacked with its modes and links, and fetched once', tools, async (t) => {
  const { rig, digest, url, requests } = await published(t);
  rig.lua(`download { name = "tar", urls = { "${url}/gone", "${url}/kit.zip", "${url}/kit.tgz" }, sha256 = "${digest('kit.tgz')}", extract = true, strip = 1 }
    download { name = "zip", urls = "${url}/kit.zip?x=1", sha256 = "${digest('kit.zip').toUpperCase()}", extract = true }
    download { name = "file", urls = "${url}/plain%20text", sha256 = "${digest('plain text')}" }
    test { name = "use", tools = ":tar", script = "run | grep ran" }`);
  await rig.ok('--locked build');
  assert.equal(await rig.sh('cd out/debug; tar/link; zip/kit-1/link; cat file/plain*'), 'ran\nran\nplain');
  assert.equal(fs.readlinkSync(rig.path('out/debug/tar/link')), 'bin/run');
  requests.length = 0;
  await rig.ok('--offline --mode release test');
  assert.deepEqual([requests, rig.exists('formwork.lock.json')], [[], false]);

  rig.lua(`\ndownload { name = "bad", urls = "${url}/kit.zip", sha256 = "${sha256('other')}" }`);
  await rig.fails('build', new RegExp(`formwork\\.lua:2[^]*its SHA-256 is ${digest('kit.zip')}`));
  assert.ok(!rig.exists('out/debug/bad'));
});

test('without a checksum the first download is pinned, which --locked refuses', tools, async (t) => {
  const { rig, url, requests } = await published(t);
  const lua = `download { name = "file", urls = "${url.replace('//', '//me:secret@')}/plain%20text?token=secret" }`;
  await rig.lua(lua).fails('--locked build', /not pinned, which --locked forbids/);
  assert.deepEqual(requests, []);
  await rig.ok('build');
  const lock = rig.read('formwork.lock.json');
  assert.deepEqual(JSON.parse(lock).sections.downloads, {
    [`${url}/plain%20text?${sha256('?token=secret').slice(0, 16)}`]: sha256('plain'),
  });

  await new Project(t, lua, { 'formwork.lock.json': lock }).ok('--locked build');
  rig.write({ '../site/plain text': 'changed' });
  const other = new Project(t, lua, { 'formwork.lock.json': lock });
  const { stderr } = await other.fails(
    'build',
    /its SHA-256 is[^]*remove its line from formwork\.lock\.json/,
  );
  assert.doesNotMatch(stderr, /secret/);
  assert.equal(other.read('formwork.lock.json'), lock);
});
