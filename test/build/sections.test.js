// A rebuild finds forms by the offsets that the graph keeps, while --autofix moves the text around them.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { Rig, sha256, shellForm } from '../rig.js';
import { asset, id, object } from './project.js';

for (const order of [
  ['forms', 'bundles'],
  ['bundles', 'forms'],
]) {
  test(`edits that change the length of a values file with ${order[0]} first`, async (t) => {
    const rig = new Rig(t).write({ a: 'a', b: 'b' });
    const copy = (name) =>
      shellForm(id(name.toUpperCase()), `cat ${name} > $OUT/out # é`, {
        precommands: [asset(name, `-f ${name}`)],
      });
    const both = shellForm(id('Both'), 'cat A/out B/out > $OUT/out', {
      precommands: [object('A', '-d A'), object('B', '-d B')],
    });
    const parts = { forms: [copy('a'), both, copy('b')], bundles: [rig.bundle(id('Files'), ['a', 'b'])] };
    const fields = order.map(
      (name) =>
        `"${name}": ${JSON.stringify(parts[name], null, 1).replace(/\n ([{}])/g, '\n /* ü */ $1')},\n`,
    );
    const text = `// ß\n{ "schema_version": { "major": 1, "minor": 0 },\n${fields.join('')}}`;
    rig.write({ 'values.jsonc': text });
    const build = `-a ${object('Both', '-d out')}`;
    await rig.ok(build);

    for (const [name, length] of [
      ['a', 10],
      ['b', 1000],
      ['a', 100],
      ['b', 2],
    ]) {
      rig.write({ [name]: name.repeat(length) });
      assert.deepEqual((await rig.build(build)).ran, [id(name.toUpperCase()), id('Both')].sort());
      assert.equal(rig.read('out/out'), rig.read('a') + rig.read('b'));
    }
    const pinned = (all, name) =>
      all
        .replace(sha256(name), sha256(rig.read(name)))
        .replace('"size": 1,', `"size": ${rig.read(name).length},`);
    assert.equal(rig.read('values.jsonc'), ['a', 'b'].reduce(pinned, text));

    rig.remove('b');
    rig.remove('../home/values');
    const line = text.split('\n').findIndex((each) => each.includes('"path": "b"')) + 1;
    rig.write({ a: 'other' });
    await rig.fails(build, new RegExp(`values\\.jsonc:${line}:`));
  });
}
