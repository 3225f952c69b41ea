import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { test } from 'node:test';
import fc from 'fast-check';
import { needsPrograms } from '../../../test/rig.js';
import { listingOf, readListing, storeListing, toolchain } from '../../../test/trees.js';
import { extractZip, foreseeExtraction, openZip, zipDirectoryAsset, zipTree } from '../dist/index.js';
import { checkVerbatimNames } from '../dist/format/names.js';
import { link, rawZip } from './raw-zip.js';
import { recipes } from './recipes.js';
import { withStore } from './store.js';

const verbatimZip = async (store, listing) =>
  zipTree(store, await storeListing(store, listing), { verbatim: true });

function commented(entries, comment = 'formwork-tree 1') {
  const zip = rawZip(entries);
  zip.writeUInt16LE(comment.length, zip.length - 2);
  return Buffer.concat([zip, Buffer.from(comment)]);
}

test('unzip makes the same tree of a verbatim zip, whatever the size of a file', needsPrograms('unzip'), () =>
  withStore(async (store, directory) => {
    const listing = { ...toolchain };
    for (const size of [100_000, 700_000]) listing[`big\\${size}`] = `*${recipes.lines(size)}`;
    const zip = await verbatimZip(store, listing);
    const out = join(directory, 'out');
    execFileSync('unzip', ['-q', await store.file(zip), '-d', out], {
      env: { ...process.env, LC_ALL: 'C.UTF-8' },
    });
    assert.deepEqual(listingOf(out), listing);
    assert.deepEqual(await readListing(store, await extractZip(store, zip)), listing);
  }),
);

const name = fc
  .oneof(
    fc.string({ unit: 'binary', minLength: 1, maxLength: 5 }),
    fc.constantFrom('\\', '..\\x', 'C:', 'a\nb', ' '),
  )
  .filter((text) => !/[/\0]|^\.\.?$/.test(text));
const target = fc.array(fc.oneof(name, fc.constantFrom('..', '.', '')), { minLength: 2, maxLength: 3 });
const file = fc.constantFrom('', 'text', '*', '*program');
const anything = fc.oneof(
  file,
  fc.constant('/'),
  target.map((parts) => `-> ${parts.join('/')}`),
);
/** No entry lies under another, since all have the same depth. */
const listings = (content) =>
  fc.dictionary(
    fc.tuple(name, name).map((parts) => parts.join('/')),
    content,
    { maxKeys: 8 },
  );

test('any verbatim tree comes out of its zip as it went in', () =>
  withStore((store) =>
    fc.assert(
      fc.asyncProperty(listings(anything), async (listing) => {
        const tree = await storeListing(store, listing);
        const zip = await zipTree(store, tree, { verbatim: true });
        assert.deepEqual(await openZip(store, zip), { kind: 'tree', tree, verbatim: true });
      }),
      { seed: 3, numRuns: 150 },
    ),
  ));

test('what a plain zip is foreseen to extract to is what it extracts to', () =>
  withStore(async (store) => {
    let foreseen = 0;
    await fc.assert(
      fc.asyncProperty(fc.oneof(listings(file), listings(anything)), async (listing) => {
        const tree = (await storeListing(store, listing)).filter(({ path }) => !path.includes('\\'));
        const files = tree.every(({ type }) => type === 'file');
        for (const write of files ? [zipTree, zipDirectoryAsset] : [zipTree]) {
          const zip = await write(store, tree);
          const expected = foreseeExtraction(tree, zip);
          if (!expected) continue;
          foreseen++;
          assert.deepEqual(await openZip(store, zip), { kind: 'tree', tree: expected });
        }
      }),
      { seed: 4, numRuns: 100 },
    );
    assert.ok(foreseen > 50);
    const long = await storeListing(store, { ['d/'.repeat(2100) + 'f']: '' });
    assert.equal(foreseeExtraction(long, await zipTree(store, long)), undefined);
  }));

test('a member keeps its mode, and is never read through a link that leaves', () =>
  withStore(async (store) => {
    const zip = await verbatimZip(store, { ...toolchain, secret: 'inside' });
    const take = async (member) =>
      (await readListing(store, await extractZip(store, zip, { member })))[member];
    assert.equal(await take('node_modules/.bin/x'), toolchain['node_modules/x/cli.js']);
    assert.equal(await take('links/odd'), 'backslash');
    assert.equal(await take('links/up/lib/libz.so'), 'library');
    for (const member of ['links/dangling', 'links/loop']) assert.equal(await take(member), undefined);
    for (const member of ['links/absolute', 'links/outside', 'links/outside/x'])
      await assert.rejects(take(member), /leads outside its directory/);
  }));

test('the marker allows no entry outside, under a link or twice, in either order', () =>
  withStore(async (store) => {
    const cases = [
      [[link('l', '/tmp'), { name: 'l/x' }], /`l\/x` lies under the link `l`/],
      [[link('l', '..'), { name: './l//d/' }], /`l\/d` lies under the link `l`/],
      [[link('l', '/tmp/x'), { name: './l' }], /two entries named `l`/],
      [[{ name: '../x' }], /leads outside/],
      [[{ name: '/x' }], /leads outside/],
      [[{ name: 'a\0b' }], /leads outside/],
      [[link('l', Buffer.from([0xe9]))], /`l` is a link whose target is not a path/],
    ];
    for (const [entries, problem] of cases) {
      for (const order of [entries, entries.toReversed()])
        await assert.rejects(openZip(store, await store.putBytes(commented(order))), problem);
    }
  }));

test('only the marker makes a zip verbatim, and a later version of it is refused', () =>
  withStore(async (store) => {
    const open = async (comment) =>
      openZip(store, await store.putBytes(commented([{ name: 'a\\b', mode: 0o100755 }], comment)));
    for (const comment of ['', 'made by formwork-tree 1']) {
      const { tree, verbatim } = await open(comment);
      assert.deepEqual([await readListing(store, tree), verbatim], [{ 'a/b': '' }, undefined]);
    }
    assert.deepEqual(await readListing(store, (await open('formwork-tree 1')).tree), { 'a\\b': '*' });
    await assert.rejects(open('formwork-tree 2'), /has the format `formwork-tree 2`/);
  }));

test('names that Windows or macOS would take for others are refused there', () =>
  withStore(async (store) => {
    const cases = [
      [{ L: '-> /tmp', 'l/x': '' }, 'darwin', /`l\/x` cannot be unpacked/],
      [{ L: '-> /tmp/x', l: '' }, 'darwin', /`l` cannot be unpacked/],
      [{ '..\\x': '' }, 'win32', /backslash/],
    ];
    for (const [listing, platform, problem] of cases) {
      const tree = await storeListing(store, listing);
      assert.throws(() => checkVerbatimNames(tree, platform), problem);
      checkVerbatimNames(tree, 'linux');
    }
  }));
