import assert from 'node:assert/strict';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { test } from 'node:test';
import { bounded } from '../faults/project.js';
import { MockFarm } from '../reapi/mock-farm.js';
import { executable, needsPrograms } from '../rig.js';
import { StepRig } from './step-rig.js';

for (const flags of [[], ['--sandbox']]) {
  const [where, options] = flags.length > 0 ? [' in the sandbox', needsPrograms('bwrap')] : ['', {}];

  test(`a failure can be a value, with its outputs, and is not cached${where}`, options, async (t) => {
    const rig = new StepRig(t, { flags });
    const step = { script: 'echo log >$OUT/log; echo bad; exit 139', mayFail: true };
    assert.deepEqual((await rig.step(step)).outputs, {});
    const { ran, outputs, output, exitCode, failure } = await rig.step({ ...step, outputsOnFailure: true });
    assert.deepEqual([ran, outputs, output, exitCode], [true, { 'out/log': 'log\n' }, 'bad\n', 139]);
    assert.equal(failure.diagnostics[0].message, 'work failed: its function exited with code 139');
  });

  test(
    `a timeout ends the step, and keeps what it printed and wrote${where}`,
    { ...bounded, ...options },
    async (t) => {
      const rig = new StepRig(t, { flags });
      const script = "trap 'exit 0' TERM; echo log >$OUT/log; echo started; sleep 1000 & wait";
      const step = { script, timeout: 2, outputsOnFailure: true, mayFail: true };
      const { outputs, output, exitCode, failure } = await rig.step(step);
      assert.deepEqual([outputs, output, exitCode], [{ 'out/log': 'log\n' }, 'started\n', undefined]);
      assert.ok(failure.timedOut);
      assert.match(failure.diagnostics[0].message, /timed out after 2 s/);
    },
  );

  test(`a step starts in its directory, under umask 022${where}`, options, async (t) => {
    const rig = new StepRig(t, { flags });
    // A variable that no shell can export makes the local executor start the command itself.
    for (const environment of [{}, { 'odd-name': '' }]) {
      const step = { script: 'echo ${PWD##*/} $(umask) >$OUT/text', directory: 'a/b', environment };
      const args = ['-c', 'umask 077; exec "$@"', 'sh', process.execPath, executable, ...rig.command(step)];
      const { stdout } = await rig.startProgram('sh', args).done;
      assert.deepEqual(JSON.parse(stdout).outputs, { 'out/text': 'b 0022\n' });
    }
  });
}

test('a real signal is named, and an exit code after it is still a code', async (t) => {
  const rig = new StepRig(t);
  const { failure, exitCode } = await rig.step({ script: 'kill -s USR1 $$', mayFail: true });
  assert.deepEqual([failure.signal, exitCode], ['SIGUSR1', undefined]);
  await rig.fails(rig.command({ script: "sh -c 'kill -s USR1 $$'; :" }), /exited with code 138[^]*SIGUSR1/);
});

test('the timeout is no part of the key, while the directory and the network are', async (t) => {
  const rig = new StepRig(t);
  const step = { script: 'echo fine', mayFail: true };
  const { milliseconds } = await rig.step({ ...step, timeout: 1000 });
  const again = await rig.step({ ...step, timeout: 1e10, directory: '.' });
  assert.deepEqual(
    [again.cached, again.output, again.exitCode, again.milliseconds],
    [true, 'fine\n', 0, milliseconds],
  );
  assert.deepEqual((await rig.step({ ...step, directory: 'sub', network: true })).reasons, [
    'the working directory changed from "." to "sub"',
    'the use of the network changed from "off" to "on"',
    'directory sub was added',
  ]);
  await rig.fails(rig.command({ ...step, timeout: 0 }), /the timeout of work is 0/);
  await rig.fails(rig.command({ ...step, directory: '../up' }), /leads outside/);
});

test('a rebuild replaces the result, and one that fails withdraws it', async (t) => {
  const rig = new StepRig(t);
  const step = { script: `cat ${rig.outside('unseen', 'one')}`, mayFail: true };
  await rig.step(step);
  rig.outside('unseen', 'two');
  assert.equal((await rig.step({ ...step, rebuild: true })).output, 'two');
  assert.equal((await rig.step(step)).replayed, 'two');
  rig.remove('../unseen');
  assert.equal((await rig.step({ ...step, rebuild: true })).exitCode, 1);
  assert.equal((await rig.step(step)).exitCode, 1);
});

test('the sandbox shares the network with a step that asks', needsPrograms('bwrap', 'bash'), async (t) => {
  const server = createServer((socket) => socket.end('hello'));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  t.after(() => server.close());
  const rig = new StepRig(t, { flags: ['--sandbox'] });
  const step = { script: `bash -c 'cat </dev/tcp/localhost/${server.address().port}'`, mayFail: true };
  assert.equal((await rig.step({ ...step, network: true })).output, 'hello');
  assert.equal((await rig.step(step)).exitCode, 1);
});

test('an executor that does not start commands in a subdirectory is given ones that go there', async (t) => {
  const rig = new StepRig(t, { flags: ['--plugin', './plain.mjs'] }).write({
    'plain.mjs': `export default () => ({ name: 'plain', apply: (host) =>
      host.hooks.execute.intercept({ register: (tap) => ({ ...tap, fn: async (...args) => {
        const offer = await tap.fn(...args);
        return offer && { ...offer, subdirectories: false, run: (action, context) =>
          'directory' in action ? process.exit(9) : offer.run(action, context) };
      } }) }) })`,
  });
  assert.match((await rig.step({ script: 'pwd', directory: '-a b', mayFail: true })).output, /\/-a b\n$/);
});

test("a remote step has its timeout, and the files that it reports are the worker's", bounded, async (t) => {
  const rig = new StepRig(t);
  rig.write({
    'formwork.config.jsonc': {
      plugins: { 'exec-reapi': { options: { url: (await MockFarm.start(t)).url } } },
    },
  });
  const step = { script: 'echo "a: /only/on/the/worker" >out/deps', depfile: 'out/deps' };
  const { outputs, warnings } = await rig.step(step);
  assert.deepEqual([outputs, warnings, (await rig.step(step)).ran], [{}, [], false]);
  await rig.fails(rig.command({ script: 'sleep 5', timeout: 0.5 }), /timed out after 0.5 s/);
});
