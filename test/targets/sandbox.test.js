import assert from 'node:assert/strict';
import { test } from 'node:test';
import { needsPrograms, Rig } from '../rig.js';
import { serve } from '../trust/stage.js';
import { passCarried, writeCarried } from './carried.js';
import { Project } from './project.js';

test('a project of targets passes in the sandbox', needsPrograms('gcc', 'bwrap'), async (t) => {
  const steps = await passCarried(await writeCarried(new Rig(t)), ['--sandbox']);
  assert.deepEqual(new Set(steps.map(({ executor }) => executor)), new Set(['exec-bwrap']));
});

test('only a script that asks for the network has it there', needsPrograms('bash', 'bwrap'), async (t) => {
  const rig = new Project(t, '');
  const { port } = new URL((await serve(t, rig.directory)).url);
  const connect = (name, network) =>
    `test { name = "${name}", network = ${network}, args = { "bash", "-c", ": </dev/tcp/127.0.0.1/${port}" } }`;
  const { stdout } = await rig
    .lua(`${connect('asks', true)}\n${connect('silent', false)}`)
    .fails('--sandbox test', /1 failed/);
  assert.match(stdout, /PASS asks/);
  assert.match(stdout, /FAIL silent/);
});
