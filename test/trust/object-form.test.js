// The specification's examples write one distribution as an object, and its continuations as bare keys.
import assert from 'node:assert/strict';
import { it } from 'node:test';
import { Rig } from '../rig.js';
import { forge, makeKey } from './forge.js';
import { getHello, library, refuses } from './stage.js';

const [first, second, thief] = [makeKey(), makeKey(), makeKey()];

function release(rig, change = () => {}, more = {}) {
  const tamper = (values, distribution) => {
    values.distributions = distribution;
    change(distribution);
  };
  return ['import', forge(rig, '1.0.1', first, { next: { 1.1: second }, bareKeys: true, tamper, ...more })];
}

it('a distribution in that form is verified, served and rotated', async (t) => {
  const rig = new Rig(t);
  await rig.ok(`trust accept ${library} --key ${first.id}`);
  const foreign = ({ build }) => build.build_to_sign.modules.push('OtherTools_Std.A@1.0.0');
  await refuses(rig, release(rig, foreign), /foreign library[^]*\| +"OtherTools_Std\.A@1\.0\.0"/);
  await refuses(
    rig,
    release(rig, (each) => delete each.build),
    /needs the field `build`/,
  );
  await refuses(rig, release(rig, undefined, { continuedBy: thief }), /list of continuations/);

  await rig.ok(release(rig));
  assert.equal((await rig.ok(getHello)).stdout, `${library}.Hello@1.0.0 of 1.0.1`);
  await rig.ok(['import', forge(rig, '1.1.0', second, { modules: [`${library}.Hello@1.1.0`] })]);
});

it('GitHub attests the same text of it as of a list', async (t) => {
  const rig = new Rig(t);
  const attested = ({ build }) => (build.attestation.github_slsa_v1_l2 = { docs: [] });
  const file = `${release(rig, attested)[1]}/values.json`;
  const { stdout } = await rig.ok(['attest', 'payload', 'github_slsa_v1_l2', file]);
  assert.deepEqual(JSON.parse(stdout).distributions.build.attestation.github_slsa_v1_l2, {});
});
