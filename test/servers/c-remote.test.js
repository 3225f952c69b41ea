import assert from 'node:assert/strict';
import { after, before, describe, test } from 'node:test';
import { CRig } from '../c/c-rig.js';
import { compareWithHand } from '../c/differential.js';
import { executorsOf } from '../reapi/remote-rig.js';
import { needsWorker, Worker } from './reapi-worker.js';

describe("C on Bazel's worker", needsWorker, () => {
  let worker;
  before(async () => (worker = new Worker()).start());
  after(() => worker.stop());

  test('the example builds and passes there', async (t) => {
    const rig = new CRig(t).copy('examples/shapes');
    const built = await rig.build(['--remote-executor', worker.url, 'test']);
    assert.deepEqual(new Set(executorsOf(built)), new Set(['exec-reapi']));
    assert.match(await rig.sh('out/debug/shapes'), /is 13/);
  });

  // A worker's own files count only through the server, so they are left as they are.
  test('a random project gives what gcc gives by hand', async (t) => {
    const args = ['--remote-executor', worker.url];
    assert.ok((await compareWithHand(new CRig(t), 5, { args, system: false, rounds: 4 })) > 1);
  });
});
