// Of a large values file, only the forms and assets that are wanted are parsed, while it is as a build left it.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { tick } from '../faults/project.js';
import { Rig, sha256, shellForm, slot } from '../rig.js';

const [sources, copy] = ['Test_Lib.Sources@1.0.0', 'Test_Lib.Copy@1.0.0'];
const get = `--autofix get-object ${copy} -s ${slot} -d out`;
const file = 'project.values.jsonc';

function project(t, order, encode = (text) => text) {
  const rig = new Rig(t).write({ in: 'first', other: 'unused' });
  const forms = [
    shellForm(copy, 'cat in > $OUT/out', { precommands: [`get-asset ${sources} -p in -f in`] }),
    ...Array.from({ length: 1200 }, (_, at) => shellForm(`Test_Lib.Other@1.0.${at}`, 'true')),
  ];
  const members = { forms, bundles: [rig.bundle(sources, ['in', 'other'])] };
  const lines = order.map((name) => `// naïve\n"${name}": ${JSON.stringify(members[name], null, 1)},\n`);
  const text = `{\n${lines.join('')}"schema_version": { "major": 1, "minor": 0 } } // café\n`;
  return { rig: rig.write({ [file]: encode(text) }), text };
}

const encodings = {
  'UTF-8': (text) => Buffer.from(text),
  'UTF-8 with a mark': (text) => Buffer.from(`\ufeff${text}`),
  'UTF-16': (text) => Buffer.from(`\ufeff${text}`, 'utf16le'),
};
for (const [name, encode] of Object.entries(encodings)) {
  for (const order of [
    ['forms', 'bundles'],
    ['bundles', 'forms'],
  ]) {
    test(`--autofix changes just the pin of a large file in ${name}, with its ${order[0]} first`, async (t) => {
      const { rig, text } = project(t, order, encode);
      await rig.ok(get);
      for (const content of ['the second edit', 'third']) {
        await rig.write({ in: content }).ok(get);
        assert.equal(rig.read('out/out'), content);
        const fixed = text
          .replace(sha256('first'), sha256(content))
          .replace('"size": 5', `"size": ${content.length}`);
        assert.ok(rig.read(file, null).equals(encode(fixed)));
      }
    });
  }
}

test('an edit within the forms counts, as does one around them that changes their meaning', async (t) => {
  const { rig, text } = project(t, ['bundles', 'forms']);
  await rig.ok(get);
  await rig.write({ [file]: text.replace('cat in >', 'wc -c<in >') }).ok(get);
  assert.equal(rig.read('out/out').trim(), '5');
  await rig.write({ [file]: text }).ok(get);
  await rig.write({ [file]: text.replace('"forms"', '"x-forms"') }).fails(get, /no form is named/);
  await rig.write({ [file]: text }).ok(get);
  const line = text.split('\n').length - 1;
  await rig
    .write({ [file]: text.replace('"minor": 0', '"minor": !') })
    .fails(get, new RegExp(`jsonc:${line}:`));
});

test('after --autofix, a pin that is put back or edited by hand counts, and the bundle is whole', async (t) => {
  const { rig, text } = project(t, ['bundles', 'forms']);
  const plain = get.replace('--autofix ', '');
  await tick();
  await rig.ok(get);
  await rig.write({ in: 'later' }).ok(get);
  await rig.ok(`get-bundle ${sources} -d all`);
  assert.deepEqual(rig.tree('all'), { in: 'later', other: 'unused' });
  await rig.fails(`get-asset ${sources} -p othr -f file`, /Did you mean `other`/);
  const fixed = rig.read(file);
  await rig.write({ [file]: text }).fails(plain, /does not match its pinned checksum/);
  await rig.write({ [file]: fixed }).ok(plain);
  await rig.write({ [file]: fixed.replace('"path": "other"', '"path": "in"   ') }).fails(plain, /two assets/);
});
