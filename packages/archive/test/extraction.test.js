import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { isBuildError } from '@formwork/core';
import fc from 'fast-check';
import { needsPrograms } from '../../../test/rig.js';
import { checkLinks, extractZip, findFile, freeExpansion, maxEntries } from '../dist/index.js';
import { endRecords, link, rawZip } from './raw-zip.js';
import { recipes } from './recipes.js';
import { contentOf, treeOf, withStore } from './store.js';

const extract = (zip, options) =>
  withStore(async (store) => {
    const blob = await store.putBytes(Array.isArray(zip) ? rawZip(zip) : zip);
    return contentOf(store, await extractZip(store, blob, options));
  });
const refused = (zip, pattern, options) =>
  assert.rejects(extract(zip, options), (error) => {
    assert.ok(isBuildError(error), error.stack);
    assert.match(error.message, pattern);
    return true;
  });

test('zips from Info-ZIP extract: plain, stored, zip64 and streamed', needsPrograms('zip'), () =>
  withStore(async (store, directory) => {
    const cwd = join(directory, 'source');
    const files = { 'a/é.txt': 'small', empty: '', large: String(recipes.lines(2_500_000)) };
    for (const path of ['a', 'hollow/inner']) fs.mkdirSync(join(cwd, path), { recursive: true });
    for (const [path, text] of Object.entries(files))
      fs.writeFileSync(join(cwd, path), text, { mode: 0o755 });
    fs.symlinkSync('../large', join(cwd, 'a/link'));
    for (const command of ['zip -qry Z .', 'zip -qry -0 Z .', 'zip -qry -fz Z .', 'zip -qry - . | cat > Z']) {
      execFileSync('sh', ['-c', `rm -f Z; ${command}`.replaceAll('Z', '../out.zip')], { cwd });
      const tree = await extractZip(store, await store.putFile(join(directory, 'out.zip')));
      assert.deepEqual(
        await contentOf(store, tree),
        { ...files, 'a/link': '-> ../large', 'hollow/inner': '/' },
        command,
      );
      assert.ok(tree.every(({ executable }) => !executable));
    }
  }),
);

test('names are normalized, and read as UTF-8 where they can be and CP437 where not', async () => {
  const names = [
    './',
    './a//b',
    'c\\d',
    'naïve',
    Buffer.from([0x63, 0x61, 0x66, 0x82]),
    'Case',
    'case',
    'a/',
    'a/',
  ];
  const tree = await extract(names.map((name) => ({ name })));
  assert.deepEqual(Object.keys(tree), ['Case', 'a/b', 'c/d', 'café', 'case', 'naïve']);
});

test('an entry that leads outside is refused by name', async () => {
  for (const name of ['../x', 'a/../../x', 'a/../x', '/etc/x', '..\\x', 'C:\\x', '..', 'a\0b']) {
    await refused([{ name }], /zip entry `.+` leads outside/);
  }
});

test('entries that cannot exist together are refused', async () => {
  await refused([{ name: 'a' }, { name: './a', data: 'other' }], /two entries named `a`/);
  await refused([{ name: 'a' }, { name: 'a/' }], /two entries named `a`/);
  await refused([{ name: 'a/b/c' }, { name: 'a' }], /`a\/b\/c` lies under the file `a`/);
  await refused([link('a', 'b'), { name: 'a/c' }], /`a\/c` lies under the link `a`/);
});

test('links stay if they lead inside, also through other links, to nothing, or in a loop', async () => {
  const links = { 'a/up': '..', b: 'a/up/a', c: 'missing', d: 'e', e: 'd', f: 'deep/../..', deep: 'a/x/y' };
  const tree = await extract(Object.entries(links).map(([name, target]) => link(name, target)));
  assert.deepEqual(
    tree,
    Object.fromEntries(Object.entries(links).map(([name, target]) => [name, `-> ${target}`])),
  );
});

test('a link that leads outside is refused, however it gets there', async () => {
  for (const target of ['..', '/etc', 'a/../../x', '..\\x', 'C:/x', 'here/..', 'HERE/..', '../source/x']) {
    await refused([link('here', '.'), link('bad', target)], /link `bad` to `.*` leads outside/);
  }
  await refused([link('bad', '')], /`bad` is a link whose target is not a path/);
});

test('checkLinks agrees with the kernel on where links lead', () =>
  withStore((_, directory) => {
    const target = fc.array(fc.constantFrom('..', '.', 'd', 'x', 'y'), { minLength: 1, maxLength: 4 });
    const links = fc.dictionary(
      fc.constantFrom('x', 'y', 'd/x', 'd/y', 'd/d/x'),
      target.map((parts) => parts.join('/')),
    );
    const root = join(fs.realpathSync(directory), 'root');
    let accepted = 0;
    const property = fc.property(links, (targets) => {
      try {
        checkLinks(Object.entries(targets).map(([path, to]) => ({ type: 'link', path, target: to })));
      } catch (error) {
        return isBuildError(error);
      }
      fs.rmSync(root, { recursive: true, force: true });
      fs.mkdirSync(join(root, 'd/d'), { recursive: true });
      for (const [path, to] of Object.entries(targets)) fs.symlinkSync(to, join(root, path));
      const live = Object.keys(targets)
        .map((path) => join(root, path))
        .filter((path) => fs.existsSync(path));
      accepted += live.length;
      return live.every((path) => `${fs.realpathSync.native(path)}/`.startsWith(`${root}/`));
    });
    fc.assert(property, { seed: 3, numRuns: 600 });
    assert.ok(accepted > 100);
  }));

test('a member is read through links, and the rest is left alone', async () => {
  const zip = [
    { name: './v1/tool', data: 'tool' },
    link('latest', 'v1'),
    link('run', 'latest/tool'),
    link('bad', '/etc/passwd'),
    { name: 'broken', crc: 1 },
  ];
  for (const member of ['v1/tool', 'latest/tool', 'run'])
    assert.deepEqual(await extract(zip, { member }), { [member]: 'tool' });
  for (const member of ['v1', 'absent']) assert.deepEqual(await extract(zip, { member }), {});
  await refused(zip, /`bad` to `\/etc\/passwd` leads outside/, { member: 'bad' });
  await withStore(async (store) => {
    const [file] = await treeOf(store, { 'v1/tool': 'tool' });
    const tree = [{ type: 'link', path: 'latest', target: 'v1' }, file];
    assert.deepEqual(findFile(tree, 'latest/tool'), { ...file, path: 'latest/tool' });
    assert.equal(findFile(tree, 'latest'), undefined);
  });
});

test('an entry that is not what it declares is refused, small or large', async () => {
  for (const data of [Buffer.alloc(5000), Buffer.alloc(3_000_000)]) {
    const entry = { name: 'a', data, method: 8 };
    await refused([{ ...entry, crc: 1 }], /`a` is damaged: its CRC/);
    await refused([{ ...entry, method: 0, crc: 1 }], /`a` is damaged: its CRC/);
    await refused([{ ...entry, size: data.length / 2 }], /`a` is damaged: it holds more than/);
    await refused([{ ...entry, size: data.length + 1 }], /`a` is damaged: it holds \d+ bytes and declares/);
  }
  await refused([{ name: 'a', method: 12 }], /`a` is compressed with bzip2/);
  await refused([{ name: 'a', method: 8, flags: 1 }], /`a` is encrypted/);
});

test('past a limit a zip is refused from its directory alone', async () => {
  await refused(endRecords(maxEntries + 1, 0, 0), /500001 entries, and the limit is 500000/);
  await refused(
    [{ name: 'a', method: 8, size: freeExpansion + 1 }],
    /expands to \d+ bytes, which is over the limit/,
  );
  await refused([{ name: 'a' }, { name: 'b', offset: 0 }], /`a` and `b` overlap/);
  await refused([{ name: 'a/'.repeat(3000) }], /longer than 4096 bytes/);
});

test('a zip cut or altered anywhere gives a tree or a diagnostic', () => {
  const zip = rawZip([
    { name: 'a/b', data: 'text '.repeat(30), method: 8 },
    link('c', 'a/b'),
    { name: 'd/' },
  ]);
  const edits = fc.array(fc.tuple(fc.nat(zip.length - 1), fc.oneof(fc.nat(255), fc.constant(255))), {
    maxLength: 4,
  });
  return withStore((store) =>
    fc.assert(
      fc.asyncProperty(
        edits,
        fc.option(fc.nat(zip.length), { freq: 2, nil: undefined }),
        async (changes, length) => {
          const bytes = Buffer.from(zip.subarray(0, changes.length > 1 ? undefined : length));
          for (const [at, byte] of changes) bytes[at] = byte;
          await extractZip(store, await store.putBytes(bytes)).catch((error) =>
            assert.ok(isBuildError(error), error.stack),
          );
        },
      ),
      { seed: 4, numRuns: 1000 },
    ),
  );
});

test('an entry `/` is the directory itself', async () => {
  assert.deepEqual(await extract([{ name: '/' }, { name: 'a', data: 'text' }]), { a: 'text' });
  await refused([{ name: '/a/' }], /leads outside/);
});

test('two entries of one name are one file if their bytes are the same, whatever their CRCs say', async () => {
  const entry = { name: 'a', data: 'text' };
  const twice = [entry, { ...entry, method: 8 }, { ...entry, offset: 0 }, link('l', 'a'), link('l', 'a')];
  assert.deepEqual(await extract(twice), { a: 'text', l: '-> a' });
  const colliding = ['plumless', 'buckeroo'].map((data) => ({ name: 'a', data }));
  await refused(colliding, /two entries named `a`, and they differ/);
  await refused(colliding, /they differ/, { member: 'a' });
  await refused([entry, link('a', 'text')], /they differ/);
});

test('any prefix and any padding leave what a zip holds as it is', () => {
  const inner = rawZip([{ name: 'inner' }]);
  const zip = rawZip([
    { name: 'a', data: 'text', method: 8 },
    { name: 'nested.zip', data: inner },
  ]);
  const junk = fc.oneof(
    fc.uint8Array({ maxLength: 200 }),
    fc.constant(Buffer.alloc(70_000)),
    fc.constant(endRecords(0, 0, 0)),
  );
  const property = fc.asyncProperty(fc.oneof(junk, fc.constant(inner)), junk, async (prefix, padding) => {
    const tree = await extract(Buffer.concat([prefix, zip, padding]));
    assert.deepEqual([Object.keys(tree), tree.a], [['a', 'nested.zip'], 'text']);
  });
  return fc.assert(property, { seed: 5, numRuns: 40 });
});
