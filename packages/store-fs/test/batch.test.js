import assert from 'node:assert/strict';
import fs from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { test } from 'node:test';
import { createEngine, encodeTrace, sha256, treeFile } from '@formwork/core';
import fc from 'fast-check';
import { fileTier } from '../dist/index.js';

const bytesOf = (number) => Buffer.from(`${number} `.repeat(1 + (number % 40)));
const refOf = (number) => ({ sha256: sha256(bytesOf(number)), size: bytesOf(number).length });

async function read(tier, number) {
  const chunks = [];
  for await (const chunk of (await tier.readBlob(refOf(number))) ?? []) chunks.push(chunk);
  return Buffer.concat(chunks);
}

const range = fc
  .tuple(fc.nat(600), fc.nat(300))
  .map(([from, length]) => Array.from({ length }, (_, at) => from + at));
const steps = fc.array(fc.tuple(fc.constantFrom('put', 'put', 'trace', 'flush', 'end'), range), {
  maxLength: 8,
});

test('a tier has all that it was given, and another process has what was flushed or is in a trace', async (t) => {
  const root = fs.mkdtempSync(join(tmpdir(), 'formwork-test-'));
  t.after(() => fs.rmSync(root, { recursive: true }));
  const property = fc.asyncProperty(steps, async (all) => {
    const store = fs.mkdtempSync(join(root, 'store'));
    const open = () => fileTier({ valueStore: store, traceStore: store });
    const [given, written, other] = [new Set(), new Set(), open()];
    let tier = open();
    for (const [step, numbers] of all) {
      if (step === 'put') {
        for (const number of numbers) tier.disk.batch.put(refOf(number), bytesOf(number));
        for (const number of numbers) given.add(number);
      } else if (step === 'trace') {
        const named = numbers.filter((number) => given.has(number));
        const trace = {
          key: sha256(`${named}`),
          tree: named.map((number) => treeFile(`${number}`, refOf(number))),
        };
        await tier.writeTrace(trace.key, encodeTrace(trace));
        for (const number of named) written.add(number);
      } else {
        await (step === 'end' ? tier.close() : tier.disk.batch.flush());
        if (step === 'end') tier = open();
        for (const number of given) written.add(number);
      }
      for (const number of written) assert.ok(await other.hasBlob(refOf(number)));
    }
    for (const number of given) assert.deepEqual(await read(tier, number), bytesOf(number));
    assert.equal(await tier.hasBlob(refOf(5000)), false);
    await Promise.all([tier.close(), other.close()]);
  });
  await fc.assert(property, { seed: 7, numRuns: 25 });
});

async function withStore(t, wrap, work) {
  const home = fs.mkdtempSync(join(tmpdir(), 'formwork-test-'));
  t.after(() => fs.rmSync(home, { recursive: true }));
  const apply = (host) => host.hooks.store.tap('wrapped', () => [wrap(fileTier(host.settings.directories))]);
  const engine = await createEngine([{ name: 'wrapped', apply }], { environment: { FORMWORK_HOME: home } });
  await engine.build(({ build }) => work(build.store));
}
const many = Array.from({ length: 400 }, (_, at) => bytesOf(at));

test('a plugin that wraps the tier and replaces `put` is given every blob', async (t) => {
  let count = 0;
  const counting = ({ disk, ...tier }) => ({
    ...tier,
    disk: { ...disk, put: (...blob) => (count++, disk.put(...blob)) },
  });
  await withStore(t, counting, (store) => store.putMany(many));
  assert.equal(count, many.length);
});

test('a file of the wrong size is not handed out for a value that is in a pack', async (t) => {
  let disk;
  await withStore(
    t,
    (tier) => (({ disk } = tier), tier),
    async (store) => {
      const blob = (await store.putMany(many)).at(-1);
      store.flush();
      fs.mkdirSync(join(disk.path(blob), '..'), { recursive: true });
      fs.writeFileSync(disk.path(blob), 'cut');
      for (const _ of ['first', 'again'])
        assert.deepEqual(fs.readFileSync(await store.file(blob)), many.at(-1));
    },
  );
});
