import assert from 'node:assert/strict';
import fs from 'node:fs';
import { after, before, describe, test } from 'node:test';
import { writeCLibrary } from '../c-library.js';
import { testAnyServer } from '../reapi/any-server.js';
import { executorsOf, get, id, RemoteRig } from '../reapi/remote-rig.js';
import { passCarried, writeCarried } from '../targets/carried.js';
import { Rig, sha256, shellForm, slot } from '../rig.js';
import { needsWorker, Worker } from './reapi-worker.js';

describe("exec-reapi on Bazel's worker", needsWorker, () => {
  let worker;
  before(async () => (worker = new Worker()).start());
  after(() => worker.stop());

  testAnyServer('exec-reapi', () => worker);

  test('zlib builds there, its program runs, and a second client gets it from the action cache', async (t) => {
    const rig = new RemoteRig(t, {});
    const { args, program, sources, expectedOutput } = writeCLibrary(rig.directory);
    const second = rig.clone(t);
    const built = await rig.build(['--remote-executor', worker.url, ...args]);
    assert.ok(built.ran.length > sources.length);
    assert.deepEqual(new Set(executorsOf(built)), new Set(['exec-reapi']));
    assert.equal(await rig.sh(program), expectedOutput);

    const cached = await second.build(['--remote-executor', worker.url, ...args]);
    assert.deepEqual(cached.ran, []);
    assert.equal(cached.events.filter(({ status }) => status === 'cached').length, built.ran.length);
    assert.equal(await second.sh(program), expectedOutput);
  });

  test('a project of targets passes there', async (t) => {
    const steps = await passCarried(await writeCarried(new Rig(t)), ['--remote-executor', worker.url]);
    assert.deepEqual(new Set(steps.map(({ executor }) => executor)), new Set(['exec-reapi']));
  });

  /** Two forms, of which the second waits at `script`. */
  const chain = (rig, script) =>
    rig.values({
      forms: [
        shellForm('Remote_Demo.First@1.0.0', `echo ${rig.root} >$OUT/out`),
        shellForm(id, `${script}; cat in/out in/out >$OUT/out`, {
          precommands: [`get-object Remote_Demo.First@1.0.0 -s ${slot} -d in`],
        }),
      ],
    });

  for (const lazyOutputs of [false, true]) {
    test(`a cached result whose blobs are gone is made again${lazyOutputs ? ', with lazy outputs' : ''}`, async (t) => {
      const rig = new RemoteRig(t, { url: worker.url, lazyOutputs }).form('echo $TZ and so on >$OUT/out');
      await rig.ok(get());
      for (const lose of [() => fs.rmSync(worker.blob(sha256(rig.read('out/out')))), () => worker.evict()]) {
        lose();
        const second = rig.clone(t);
        assert.deepEqual((await second.build(get())).ran, [id]);
        assert.equal(second.read('out/out'), 'UTC and so on\n');
      }
    });

    test(`a worker that is killed in mid-build and comes back empty finishes it${lazyOutputs ? ', with lazy outputs' : ''}`, async (t) => {
      const rig = new RemoteRig(t, { url: worker.url, lazyOutputs, retries: 12 });
      const gate = rig.gate();
      const { done } = chain(rig, gate.script).start(get());
      await gate.reached();
      await worker.kill();
      worker.evict();
      gate.open();
      await worker.start();
      const { code, stderr } = await done;
      assert.equal(code, 0, stderr);
      assert.equal(rig.read('out/out'), `${rig.root}\n`.repeat(2));
    });
  }

  test('a worker that is killed for good is a clear error, and the next build is right', async (t) => {
    const rig = new RemoteRig(t, { url: worker.url, retries: 1 });
    const gate = rig.gate();
    const failed = chain(rig, gate.script).fails(get(), /could not run Remote_Demo.Step[^]*UNAVAILABLE/);
    await gate.reached();
    await worker.kill();
    await failed.finally(() => worker.start());
    assert.ok(!rig.exists('out'));
    gate.open();
    assert.deepEqual((await rig.build(get())).ran, [id]);
    assert.equal(rig.read('out/out'), `${rig.root}\n`.repeat(2));
  });

  test('execution constraints reach the worker as platform properties', async (t) => {
    const rig = new RemoteRig(t, { url: worker.url, platform: { pool: 'large', ISA: 'any' } });
    // This worker tells the launcher, which is the function's parent.
    const form = shellForm(id, `tr '\\0' '\\n' </proc/$PPID/environ | grep PLATFORM >$OUT/out`);
    form.function.execution = [{ name: 'ISA', value: 'x86-64' }];
    await rig.values({ forms: [form] }).ok(get());
    assert.equal(rig.read('out/out'), 'BAZEL_REMOTE_PLATFORM=ISA=x86-64,pool=large\n');
  });

  test('a form for Windows is not built by a worker that ignores the constraint', async (t) => {
    const rig = new RemoteRig(t, { url: worker.url, platform: { OSFamily: 'windows' }, retries: 0 });
    await rig.form(': >$OUT/out').fails(get(), /could not run[^]*powershell\.exe/);
  });

  test('a function that outlasts actionTimeout fails', async (t) => {
    const rig = new RemoteRig(t, { url: worker.url, actionTimeout: 1 });
    await rig.form('echo slow; sleep 1.2; : >$OUT/out').fails(get(), /ran longer than 1 s[^]*slow/);
  });
});
