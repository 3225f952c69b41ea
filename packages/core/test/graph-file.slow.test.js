import assert from 'node:assert/strict';
import fs from 'node:fs';
import { test } from 'node:test';
import { commandKey, useMark } from '@formwork/core/graph';
import fc from 'fast-check';
import { chain, edits, project, recipes, size } from './graph-project.js';

test('command lines share one graph, and each is skipped once it has been built', async (t) => {
  const { edit, lookUp, build, clean } = await project(t);
  const steps = fc.array(fc.tuple(edits, fc.array(fc.nat(3), { maxLength: 3 })), { minLength: 10 });
  const property = fc.asyncProperty(recipes, steps, async (first, history) => {
    first.forEach((each, at) => edit(at, each));
    for (const [step, roots] of history) {
      for (const [at, next] of step) edit(at, next);
      const ranSinceEdit = [];
      for (const root of roots) {
        const { value, ran } = await build(root);
        assert.equal(value, clean(root).get(root).value);
        ranSinceEdit.push(...ran);
      }
      assert.equal(new Set(ranSinceEdit).size, ranSinceEdit.length, 'no task runs for each command line');
      for (const root of roots) assert.ok(lookUp(root).unchanged);
    }
  });
  await fc.assert(property, { seed: 2, numRuns: 40 });
});

test('a graph that is cut or altered at any byte hides no edit, changes no result, and mends', async (t) => {
  const { edit, lookUp, build, clean } = await project(t);
  const leaf = { own: 0, first: [], odd: [], even: [] };
  for (let at = 0; at < size; at++) edit(at, at === 0 ? { ...leaf, first: [0, 1] } : leaf);
  await build(0);
  edit(2, leaf);
  await build(0);
  const { file } = lookUp(0).survey.graph;
  const bytes = fs.readFileSync(file);
  edit(1, { ...leaf, own: 1 });
  for (let at = 0; at < bytes.length; at++) {
    const altered = Buffer.from(bytes);
    altered[at] ^= 1 << (at % 8);
    for (const damaged of [bytes.subarray(0, at), altered]) {
      fs.writeFileSync(file, damaged);
      assert.equal(lookUp(0).unchanged, undefined);
      assert.equal((await build(0)).value, clean(0).get(0).value);
      assert.ok(lookUp(0).unchanged, `after damage at byte ${at}`);
    }
  }
});

test("a command's note of its last run may be cut or altered at any byte", async (t) => {
  const { edit, lookUp, build, clean } = await project(t);
  for (let at = 0; at < size; at++) edit(at, chain);
  await build(0);
  const file = useMark(lookUp(0).survey.graph, commandKey('build 0'));
  const bytes = fs.readFileSync(file);
  for (const isEdited of [false, true]) {
    if (isEdited) edit(7, chain);
    for (let at = 0; at < bytes.length; at++) {
      const altered = Buffer.from(bytes);
      altered[at] ^= 1 << (at % 8);
      for (const damaged of [bytes.subarray(0, at), altered]) {
        fs.writeFileSync(file, damaged);
        assert.equal(lookUp(0).unchanged?.actions, isEdited ? undefined : clean(0).size);
      }
    }
  }
});
