import assert from 'node:assert/strict';
import fs from 'node:fs';
import { join } from 'node:path';
import { describe, it } from 'node:test';
import { isBuildError, tokens } from '@formwork/core';
import { attestSuite, testEngine } from '@formwork/testkit';
import fc from 'fast-check';
import { spliceAttestation } from '../dist/signing/claims.js';
import trust from '../dist/index.js';
import { licensesIn, reliedOn } from '../dist/release/license.js';
import { signGzip, verifyGzip } from '../dist/signing/signed-gzip.js';
import * as signify from '../dist/signing/signify.js';

const seeded = { seed: 6, numRuns: 200 };
const keys = [await signify.generateKey('one'), await signify.generateKey('two')];
const publicText = (key) => signify.formatPublicKey(key.publicKey);

attestSuite('signify', {
  plugin: trust,
  scheme: 'openbsd_signify',
  sign: async (payload, signer) => ({
    producer: { public_key: publicText(keys[signer]) },
    attestation: { signature: signify.signMessage(keys[signer], payload) },
  }),
});

describe('the build key', () => {
  const bytes = Buffer.from('a trace');
  const signerOf = async (t, settings) => {
    const { host, settings: complete } = await testEngine(t, [trust()], settings);
    return { signer: host.get(tokens.signer), directory: complete.directories.keys };
  };

  it('is made on first use, once, however many ask at a time', async (t) => {
    const { signer, directory } = await signerOf(t);
    const rivals = await Promise.all([1, 2, 3].map(() => signerOf(t, { directories: { keys: directory } })));
    assert.ok(!fs.existsSync(directory));
    const signatures = await Promise.all([{ signer }, ...rivals].map((each) => each.signer.sign(bytes)));
    assert.equal(new Set(signatures).size, 1);
    assert.deepEqual(fs.readdirSync(directory), ['build.pub', 'build.sec']);
    assert.equal(fs.statSync(join(directory, 'build.sec')).mode & 0o777, 0o600);
    assert.ok(await signer.verify(bytes, signatures[0], []));
    assert.ok(!(await signer.verify(Buffer.from('another'), signatures[0], [])));
    assert.ok(!(await signer.verify(bytes, 'junk', [])));

    fs.writeFileSync(join(directory, 'build.pub'), publicText(keys[0]));
    const mixed = await signerOf(t, { directories: { keys: directory } });
    await assert.rejects(mixed.signer.sign(bytes), /is not the public half/);
  });

  it("accepts another key's signature only when given that key", async (t) => {
    const { signer } = await signerOf(t);
    const signature = signify.signMessage(keys[0], bytes);
    assert.ok(!(await signer.verify(bytes, signature, [publicText(keys[1])])));
    assert.ok(await signer.verify(bytes, signature, [publicText(keys[1]), keys[0].publicKey.id]));
  });

  it('comes from the environment however a CI system spells its lines, and then writes nothing', async (t) => {
    const { text } = keys[0];
    const signature = signify.signMessage(keys[0], bytes);
    const from = (environment) => signerOf(t, { keysEnv: 'CI', environment });
    for (const CI_SECKEY of [
      text,
      text.split('\n')[1],
      text.replaceAll('\n', '\r\n'),
      text.replaceAll('\n', '\\n'),
    ]) {
      const { signer, directory } = await from({ CI_SECKEY });
      assert.equal(await signer.sign(bytes), signature);
      assert.ok(!fs.existsSync(directory));
    }
    assert.ok(await (await from({ CI_PUBKEY: publicText(keys[0]) })).signer.verify(bytes, signature, []));
    await assert.rejects((await from({})).signer.sign(bytes), /neither \$CI_SECKEY nor \$CI_PUBKEY/);
  });
});

/** Whether `work` succeeded. It may fail only with a message for the user. */
function succeeds(work) {
  try {
    return work() !== false;
  } catch (error) {
    assert.ok(isBuildError(error), error.stack);
    return false;
  }
}

it('no change to a signature, outside its comment, leaves it valid', () => {
  const message = Buffer.from('message');
  const line = signify.signMessage(keys[0], message).split('\n')[1];
  const edit = fc.tuple(fc.nat(line.length - 1), fc.string({ maxLength: 2 }));
  const property = fc.property(edit, ([at, text]) => {
    const changed = line.slice(0, at) + text + line.slice(at + 1);
    const valid = succeeds(() =>
      signify.isSignedBy(keys[0].publicKey, message, signify.parseSignature(changed, 'it')),
    );
    return valid === (changed.trim() === line);
  });
  fc.assert(property, seeded);
});

it('a signed gzip file that is cut short anywhere is refused', () => {
  const file = Buffer.concat([
    Buffer.from('1f8b0808000000000003', 'hex'),
    Buffer.from('name\0compressed data'),
  ]);
  const signed = signGzip(file, 'it', { key: 'k.sec', date: new Date(0) }, () => '');
  for (let length = 0; length <= signed.length; length++) {
    const whole = succeeds(() => verifyGzip(signed.subarray(0, length), 'it', (message) => message));
    assert.equal(whole, length === signed.length);
  }
});

it('only the attestation is taken out of what GitHub attested, whatever looks like it elsewhere', () => {
  const property = fc.property(fc.jsonValue(), fc.jsonValue(), (value, decoy) => {
    const other = JSON.stringify({ attestation: { slsa: decoy } });
    const file = (text) =>
      `// "slsa": {"a":1}\n{"x":${other},"distributions":[{"producer":${other},"build":{"attestation":{"slsa": ${text} ,},},}]}`;
    return spliceAttestation(file(JSON.stringify(value)), 'slsa', '{}') === file('{}');
  });
  fc.assert(property, seeded);
});

it('licence expressions follow AND, OR and WITH', () => {
  for (const [terms, accepted, relied] of [
    ['MIT', [], []],
    ['Apache-2.0 WITH LLVM-exception', [], []],
    ['BSD-3-Clause', [], undefined],
    ['GPL-2.0-only OR MIT', ['GPL-2.0-only'], []],
    ['MIT AND GPL-2.0-only', [], undefined],
    ['MIT AND (GPL-2.0-only OR MPL-2.0)', ['MPL-2.0'], ['MPL-2.0']],
    ['GPL-2.0-only', ['GPL-2.0-only WITH Classpath-exception-2.0'], undefined],
    ['MIT, but only on Sundays', ['MIT'], undefined],
  ]) {
    assert.deepEqual(reliedOn(terms, accepted), relied, terms);
    assert.ok(reliedOn(terms, licensesIn(terms)), terms);
  }
});
