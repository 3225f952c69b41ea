// What a zip unpacks to depends on its bytes, and not on what the store has seen.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { test } from 'node:test';
import { Random } from '../model/random.js';
import { Rig, slot } from '../rig.js';
import { listingOf, objectsPlugin } from '../trees.js';
import { defineBundle, id, pin } from './project.js';

const object = 'Test_Lib.Tree@1.0.0';
const zipObject = (rig, definition, to) =>
  rig
    .write({ 'objects.json': { [object]: definition } })
    .ok(['--plugin', objectsPlugin, 'get-object', object, '-s', slot, '-f', to]);

/** The listing that `zip` unpacks to, or the error. */
async function unpack(rig, zip) {
  defineBundle(rig.write({ 'a.zip': zip }), ['.'], { 'a.zip': pin(zip) }).remove('out');
  const { code, stderr } = await rig.run(`get-asset ${id} -p a.zip -d out`);
  return code === 0 ? listingOf(rig.path('out')) : /error.*/.exec(stderr)[0];
}

/** Written by the first release: a zip, and the store that it was made in. */
const released = (name) => fs.readFileSync(new URL(`fixtures/${name}`, import.meta.url));
const releasedListing = { 'd/empty': '/', link: '-> tool', tool: '*a' };

test('the zip of a value that is not verbatim has the bytes that the first release gave it', async (t) => {
  const rig = new Rig(t);
  await zipObject(rig, { listing: releasedListing, verbatim: false }, 'made.zip');
  assert.deepEqual(rig.read('made.zip', null), released('tree.zip'));
});

test('the modes that the first release remembered for a zip are not used', async (t) => {
  const rig = new Rig(t);
  for (const [path, content] of Object.entries(JSON.parse(released('store.json'))))
    rig.write({ [`${rig.home}/${path}`]: Buffer.from(content, 'base64') });
  assert.deepEqual(await unpack(rig, released('tree.zip')), { ...releasedListing, tool: 'a' });
});

test('a store that made a zip and an empty one unpack it alike', async (t) => {
  const random = new Random('zips');
  const warm = new Rig(t);
  const contents = ['text', '*text', '*text', '*text', '/', '-> b', '-> ../../out', '-> x\\y'];
  for (let round = 0; round < 6; round++) {
    const listing = Object.fromEntries(['a', 'd/b'].map((path) => [path, random.pick(contents)]));
    await zipObject(warm, { listing, verbatim: round % 3 === 2 }, 'made.zip');
    const zip = warm.read('made.zip', null);
    const [here, there] = await Promise.all([unpack(warm, zip), unpack(new Rig(t), zip)]);
    assert.deepEqual(here, there, JSON.stringify(listing));
  }
});
