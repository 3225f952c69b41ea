// A user's stores and project as the first release left them. The build key in there was made for this test.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { Rig, slot } from '../rig.js';
import { StepRig } from '../steps/step-rig.js';

const files = JSON.parse(fs.readFileSync(new URL('released/machine.json', import.meta.url)));
const bytesOf = (path) => Buffer.from(files[path], 'base64');

function restore(rig) {
  for (const path of Object.keys(files)) rig.write({ [join(rig.root, path)]: bytesOf(path) });
  return rig;
}

function assertUnchanged(rig, pattern) {
  const paths = Object.keys(files).filter((path) => pattern.test(path));
  assert.ok(paths.length > 0);
  for (const path of paths) assert.deepEqual(rig.read(`../${path}`, null), bytesOf(path), path);
}

test('its downloads, build numbers, trust and pins serve with no mirror and no question', async (t) => {
  const rig = restore(new Rig(t));
  assert.match((await rig.ok('store check')).stdout, /all sound/);
  const build = async (command) => {
    const { events } = await rig.build(`--offline --locked ${command} -s ${slot} -d out`);
    assert.deepEqual(
      events.filter(({ type }) => type === 'warning'),
      [],
    );
    return events.find(({ type }) => type === 'result').id;
  };
  assert.equal(await build('get-object OurOld_Std.Copy@1.0.0'), 'OurOld_Std.Copy@1.0.0+bn-00000000000007');
  await build('install-object AcmeTools_Std.Tools@1.0.0');
  assert.deepEqual([rig.read('out/copy'), rig.read('out/bin/tool')], ['downloaded', 'tool']);
  assertUnchanged(rig, /^project|^home\/(data|keys|values)/);
});

test('its build key still signs, and its public half is enough to check', async (t) => {
  const rig = restore(new StepRig(t));
  const other = new StepRig(t).write({ '../home/keys/build.pub': bytesOf('home/keys/build.pub') });
  fs.mkdirSync((rig.env.SHARED = other.env.SHARED = rig.path('../shared')));
  const step = { script: 'echo signed >$OUT/text' };
  assert.equal((await rig.step(step)).ran, true);
  assert.equal((await other.step(step)).ran, false);
  assertUnchanged(rig, /^home\/keys/);
});

test('gc removes its receipts, and leaves its keys and trust', async (t) => {
  const rig = restore(new Rig(t));
  const receipts = Object.keys(files).filter((path) => path.includes('/receipts/'));
  assert.ok(receipts.length > 0);
  await rig.ok('gc --max-size 0');
  assert.deepEqual(
    receipts.filter((path) => rig.exists(`../${path}`)),
    [],
  );
  assertUnchanged(rig, /^home\/(data|keys)/);
});
