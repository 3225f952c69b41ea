import assert from 'node:assert/strict';
import fs from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { pathToFileURL } from 'node:url';
import { needsShared, Rig, sha256, shared } from '../rig.js';
import { defineBundle, id, pin, unpinned } from './project.js';

const get = `get-asset ${id} -p file -f out`;

test('a mirror may be a relative path, an absolute one or a file URL', async (t) => {
  const rig = new Rig(t).write({ '../é b/file': 'text' });
  for (const mirror of ['../é b', rig.path('../é b'), pathToFileURL(rig.path('../é b')).href]) {
    await defineBundle(rig, [mirror], { file: pin('text') }).ok(`--offline -C project ${get}`, { cwd: '..' });
    assert.equal(rig.read('out'), 'text');
    for (const path of ['out', rig.home]) rig.remove(path);
  }
});

test('a cell comes from --cell or the configuration, and an unknown one suggests the nearest', async (t) => {
  const rig = new Rig(t).write({ '../one/sub/file': 'text', '../two/sub/file': 'other' });
  defineBundle(rig, ['cell://vendor/sub'], { file: pin('text') });
  await rig.fails(
    `--cell vendors=../one ${get}`,
    /unknown cell `vendor`[^]*project\.values\.jsonc:\d+[^]*`vendors`.*--cell vendor=PATH/,
  );
  await rig.ok(`--cell vendor=../one ${get}`);
  assert.equal(rig.read('out'), 'text');
  await rig.write({ 'formwork.config.jsonc': { cells: { vendor: '../one' } } }).ok(get);
  await rig
    .write({ 'formwork.config.jsonc': { cells: { vendor: '../two' } } })
    .fails(get, /two\/sub\/file does not match/);
});

test('a directory asset is pinned by --autofix, and every change in it is noticed', async (t) => {
  const rig = defineBundle(new Rig(t).write({ 'dir/a': 'a', 'dir/.sub/b': 'b' }), ['.'], { dir: unpinned });
  const extract = `get-asset ${id} -p dir -d out`;
  const changes = [
    () => {},
    () => rig.write({ 'dir/.sub/b': 'B' }),
    () => rig.write({ 'dir/.sub/c': '' }),
    () => fs.renameSync(rig.path('dir/a'), rig.path('dir/z')),
    () => rig.remove('dir/.sub'),
  ];
  for (const change of changes) {
    change();
    await rig.fails(extract, /checksum[^]*--autofix/);
    await rig.ok(`--autofix ${extract}`);
    assert.deepEqual(rig.tree('out'), rig.tree('dir'));
  }
  await rig.sh('chmod 700 dir/z; touch -t 200001010000 dir/z; mkdir dir/empty');
  await rig.ok(`get-asset ${id} -p dir -f out.zip`);
  const { size, checksum } = JSON.parse(rig.read('project.values.jsonc')).bundles[0].assets[0];
  assert.deepEqual({ size, checksum }, pin(rig.read('out.zip', null)));
});

const upstream = join(shared, 'upstream/dk-2.4');

test('every published values file loads', needsShared, async (t) => {
  const rig = new Rig(t);
  const files = fs.readdirSync(upstream, { recursive: true }).filter((path) => /values\.jsonc?$/.test(path));
  assert.ok(files.length > 5);
  for (const file of files)
    assert.ok(JSON.parse((await rig.ok(['--offline', 'canonical', join(upstream, file)])).stdout));
});

test('the published directory assets pass their checksums', needsShared, async (t) => {
  const rig = new Rig(t);
  const options = ['--offline', '-I', join(upstream, 'etc/dk/v'), '--cell', `dk0=${upstream}`, 'get-asset'];
  const { archives } = JSON.parse(
    fs.readFileSync(join(shared, 'formats/directory-asset-vectors.json'), 'utf8'),
  );
  for (const [bundle, path] of [
    ['CommonsBase_Shell.Pwsh.Bundles@7.5.4', 'packages'],
    ['CommonsBase_Dotnet.Lookup@1.0.0', 'arch'],
    ['CommonsBase_Shell.Pwsh.Lookup@1.0.0', 'osfamily'],
  ]) {
    await rig.ok([...options, bundle, '-p', path, '-f', 'out.zip']);
    assert.equal(
      sha256(rig.read('out.zip', null)),
      archives.find(({ directory }) => directory.endsWith(path)).sha256,
    );
  }
  await rig.ok([
    ...options,
    ...'CommonsBase_Dotnet.Lookup@1.0.0 -p arch -m ./Release.Linux_arm64 -f out'.split(' '),
  ]);
  assert.equal(rig.read('out'), rig.read(join(upstream, 'etc/table/dotnet/arch/Release.Linux_arm64')));
});

test('warns in every build of a pinned source that only the store still has', async (t) => {
  const rig = new Rig(t).write({ 'a.txt': 'A' });
  const bundle = rig.bundle('OurTest_Std.Gone@1.0.0', ['a.txt']);
  const args = `get-asset ${bundle.id} -p a.txt -f copy`;
  assert.doesNotMatch((await rig.values({ bundles: [bundle] }).ok(args)).stderr, /warning/);
  rig.remove('a.txt');
  for (let build = 0; build < 3; build++)
    assert.match((await rig.ok(args)).stderr, /warning.*a\.txt.* is gone[^]*project\.values\.jsonc:\d+/);
  assert.doesNotMatch((await rig.write({ 'a.txt': 'A' }).ok(args)).stderr, /warning/);
});
