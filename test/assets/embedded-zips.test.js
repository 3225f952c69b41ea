// Zips that do not fill their file, as other programs make them.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { needsPrograms, Rig } from '../rig.js';
import { id, withZip } from './project.js';

const get = `get-asset ${id} -p a.zip`;

test('a zip behind a script, or before padding, opens', needsPrograms('zip'), async (t) => {
  const files = { small: 'text', large: 'line\n'.repeat(300_000) };
  const maker = new Rig(t).write({ ...files, script: '#!/bin/sh\nexec java -jar "$0"\n' });
  for (const recipe of [
    'zip -q z.zip small large; cat script z.zip >a.zip',
    'zip -q z.zip small large; cat script z.zip >a.zip; zip -qA a.zip',
    'zip -q -fz z.zip small large; cat script z.zip >a.zip',
    'zip -q z.zip small large; echo note | zip -qz z.zip; dd if=z.zip of=a.zip bs=10240 conv=sync',
  ]) {
    await maker.sh(`rm -f *.zip; ${recipe}`);
    const rig = withZip(t, maker.read('a.zip', null));
    assert.equal((await rig.ok(`${get} -m small`)).stdout, 'text', recipe);
    await rig.ok(`${get} -d out`);
    assert.deepEqual(rig.tree('out'), files, recipe);
  }
});

test('bytes that merely hold the signature of a zip are none', async (t) => {
  const program = Buffer.concat([Buffer.from('\x7fELF PK\x05\x06'), Buffer.alloc(100)]);
  await withZip(t, program).fails(`${get} -d out`, /not a zip archive/);
});
