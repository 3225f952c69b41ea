import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { inflateRawSync } from 'node:zlib';
import fc from 'fast-check';
import { needsPrograms, needsShared, sha256, shared } from '../../../test/rig.js';
import { Deflater } from '../dist/writing/deflater.js';
import { Code } from '../dist/writing/huffman.js';
import { extractZip, zipDirectoryAsset } from '../dist/index.js';
import { recipes } from './recipes.js';
import { treeOf, withStore } from './store.js';

const vectors = () =>
  JSON.parse(fs.readFileSync(join(shared, 'formats/directory-asset-vectors.json'), 'utf8'));

// One encoder for all, as in a zip, so that state left by one stream would show in the next.
const deflater = new Deflater();
function deflate(input, piece = input.length) {
  const output = [];
  for (let at = 0; at < input.length; at += piece) output.push(deflater.push(input.subarray(at, at + piece)));
  return Buffer.concat([...output, deflater.finish()]);
}

test('every deflate vector matches, however the input is cut', needsShared, () => {
  const { deflate: cases } = vectors();
  assert.ok(cases.length > 20);
  for (const { recipe, length, inputSha256, deflatedSha256 } of cases) {
    const input = recipes[recipe](length);
    assert.equal(sha256(input).slice(0, 16), inputSha256, `the input ${recipe} ${length}`);
    for (const piece of [length, 7, 65_537]) {
      assert.equal(
        sha256(deflate(input, piece)),
        deflatedSha256,
        `${recipe} ${length} in pieces of ${piece}`,
      );
    }
  }
});

test('every archive vector matches', needsShared, () =>
  withStore(async (store) => {
    for (const { directory, ...expected } of vectors().archives) {
      const root = join(shared, 'upstream/dk-2.4', directory);
      const paths = fs
        .readdirSync(root, { recursive: true })
        .filter((path) => fs.statSync(join(root, path)).isFile());
      const tree = await treeOf(
        store,
        Object.fromEntries(paths.map((path) => [path, fs.readFileSync(join(root, path))])),
      );
      assert.deepEqual(await zipDirectoryAsset(store, tree.toReversed()), expected, directory);
    }
  }),
);

test('zlib inflates what the encoder writes, and the cuts in the input make no difference', () => {
  const sources = Object.values(recipes).map((make) => make(300_000));
  const part = fc
    .tuple(fc.constantFrom(...sources.keys()), fc.nat(100_000), fc.oneof(fc.nat(300), fc.nat(200_000)))
    .map(([source, start, length]) => sources[source].subarray(start, start + length));
  const parts = fc.array(fc.oneof({ arbitrary: part, weight: 3 }, fc.uint8Array()), {
    maxLength: 24,
    size: 'max',
  });
  fc.assert(
    fc.property(parts, fc.integer({ min: 200, max: 700_000 }), (pieces, cut) => {
      const input = Buffer.concat(pieces);
      const output = deflate(input);
      return inflateRawSync(output).equals(input) && deflate(input, cut).equals(output);
    }),
    { seed: 1, numRuns: 40 },
  );
});

test('counts that would need longer codes get a complete code within the limit', () => {
  const counts = [1, 1];
  while (counts.length < 19) counts.push(counts.at(-1) + counts.at(-2));
  for (const limit of [7, 15]) {
    const { lengths } = new Code(counts.length).fit(Int32Array.from(counts), limit);
    assert.equal(Math.max(...lengths), limit);
    assert.equal(
      lengths.reduce((sum, length) => sum + 2 ** -length, 0),
      1,
    );
  }
});

test('unzip accepts a directory asset, and it extracts to the same tree', needsPrograms('unzip'), () =>
  withStore(async (store) => {
    const tree = await treeOf(store, { empty: '', 'a/é ü.txt': 'text', large: recipes.lines(2_500_000) });
    const zip = await zipDirectoryAsset(store, tree);
    assert.match(
      execFileSync('unzip', ['-t', await store.file(zip)], { encoding: 'utf8' }),
      /No errors detected/,
    );
    assert.deepEqual(await extractZip(store, zip), tree);
    assert.deepEqual(await extractZip(store, await zipDirectoryAsset(store, [])), []);
  }),
);

test('what the format cannot hold is refused before anything is read', () =>
  withStore(async (store) => {
    const file = (path, size) => ({ type: 'file', path, size, sha256: sha256(path) });
    await assert.rejects(zipDirectoryAsset(store, [file('huge', 2 ** 32)]), /`huge`.*4 GiB/);
    const many = Array.from({ length: 65_536 }, (_, i) => file(`f${i}`, 1));
    await assert.rejects(zipDirectoryAsset(store, many), /65536 files, and the limit is 65535/);
  }));
