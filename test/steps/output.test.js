import assert from 'node:assert/strict';
import fs from 'node:fs';
import { test } from 'node:test';
import { filesUnder } from '../faults/project.js';
import { StepRig } from './step-rig.js';

test('what a step printed is shown again from the local and the shared cache', async (t) => {
  const rig = new StepRig(t);
  const other = rig.partner(t);
  const step = { script: "printf 'warning: idle\\0001;\\n' >&2" };
  await rig.step(step);
  assert.equal((await rig.step(step)).replayed, 'warning: idle\x001;\n');
  const { stderr } = await other.ok(other.command(step, '--report', 'report.html'));
  assert.match(stderr, /cached work \(the shared directory\)\n *warning: idle/);
  assert.match(other.read('report.html'), /"output":" *warning: idle/);
  assert.equal((await rig.ok(rig.command(step, '--quiet'))).stderr, '');
});

test('a secret that a step prints is in no trace, and is put back for whoever has it', async (t) => {
  const rig = new StepRig(t, { flags: ['--pass-env', 'TOKEN'] });
  const other = rig.partner(t);
  const env = { TOKEN: 'hunter(2)\nswordfish' };
  const step = { script: 'echo "$TOKEN" | sed "s/^/> /"; printf %s "$TOKEN" | base64', mayFail: true };
  const { output } = await rig.step(step, { env });
  assert.equal(output, `> hunter(2)\n> swordfish\n${btoa(env.TOKEN)}\n`);
  assert.equal((await other.step(step, { env })).replayed, output);
  for (const file of [rig.home, other.home, rig.env.SHARED].flatMap(filesUnder))
    assert.doesNotMatch(fs.readFileSync(file, 'latin1'), /hunter|swordfish|aHVudGVy/, file);
});

test('of a flood, a trace keeps the start and the end', async (t) => {
  const rig = new StepRig(t);
  const step = { script: 'seq 500000' };
  await rig.ok(rig.command(step, '--quiet'));
  const { replayed } = await rig.step(step);
  assert.match(replayed, /^1\n2\n[^]*left out[^]*\n500000\n$/);
  assert.ok(replayed.length < 70_000);
});

test('a shared trace that is signed but cannot be used is not called unsigned', async (t) => {
  const rig = new StepRig(t);
  const other = rig.partner(t);
  const steps = [{ script: 'echo one' }, { script: 'echo two' }];
  for (const step of steps) await rig.step(step);
  const files = filesUnder(rig.env.SHARED).filter((each) => each.endsWith('.trace'));
  const contents = files.map((file) => fs.readFileSync(file));
  files.forEach((file, index) => fs.writeFileSync(file, contents.at(index - 1)));
  const { ran, warnings } = await other.step(steps[0]);
  assert.equal(ran, true);
  assert.match(warnings.join('\n'), /^[^\n]*is signed, but is malformed or for another key[^\n]*$/);
});
