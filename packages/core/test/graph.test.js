import assert from 'node:assert/strict';
import fs from 'node:fs';
import { test } from 'node:test';
import fc from 'fast-check';
import { nodeIndex, project, recipe, size } from './graph-project.js';

const recipes = fc.array(recipe, { minLength: size, maxLength: size });
const edits = fc.array(fc.tuple(nodeIndex, recipe), { maxLength: 2 });
const sorted = (numbers) => [...numbers].sort();
const chain = { own: 1, first: [0], odd: [1], even: [] };

test('a build runs exactly the tasks whose input, or what they were told, has changed', async (t) => {
  const { edit, lookUp, build, clean } = await project(t);
  const property = fc.asyncProperty(recipes, fc.array(edits, { minLength: 10 }), async (first, steps) => {
    fs.rmSync(lookUp(0).survey.graph.file, { force: true });
    first.forEach((each, at) => edit(at, each));
    await build(0);
    let before = clean(0);
    for (const step of steps) {
      for (const [at, next] of step) edit(at, next);
      const isEdited = (at) => step.some(([each]) => each === at);
      const now = clean(0);
      const { unchanged } = lookUp(0);
      assert.equal(unchanged?.actions, [...before.keys()].some(isEdited) ? undefined : now.size);

      const { value, ran, actions } = await build(0);
      assert.deepEqual([value, actions], [now.get(0).value, now.size]);
      assert.ok(
        ran.every((at) => now.has(at)),
        'no task runs that a clean build would not need',
      );
      // One that the last build did not need may still hold from an earlier one.
      const changed = [...now.keys()].filter(
        (at) => before.has(at) && (isEdited(at) || before.get(at).told !== now.get(at).told),
      );
      assert.deepEqual(sorted(ran.filter((at) => before.has(at))), sorted(changed));
      before = now;
    }
  });
  await fc.assert(property, { seed: 1, numRuns: 60 });
});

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

test('builds that overlap, or that keep the graph in memory, leave one that is true', async (t) => {
  const { edit, lookUp, build, clean } = await project(t);
  for (let at = 0; at < size; at++) edit(at, chain);
  let kept;
  const property = fc.asyncProperty(edits, edits, fc.nat(2), fc.nat(2), async (early, late, a, b) => {
    for (const [at, next] of early) edit(at, next);
    // Both have read the graph before either writes.
    const [first, second] = [lookUp(a), lookUp(b, kept)];
    kept = second.survey.graph;
    const outcomes = await Promise.all([build(a, first), build(b, second)]);
    assert.deepEqual(
      outcomes.map(({ value }) => value),
      [a, b].map((root) => clean(root).get(root).value),
    );
    for (const [at, next] of late) edit(at, next);
    for (const root of [a, b]) {
      assert.equal((await build(root)).value, clean(root).get(root).value);
      assert.ok(lookUp(root).unchanged);
    }
  });
  await fc.assert(property, { seed: 3, numRuns: 150 });
});

test('a build appends what it changed, and the file does not grow without end', async (t) => {
  const { edit, lookUp, build } = await project(t);
  for (let at = 0; at < size; at++) edit(at, chain);
  await build(0);
  const { file } = lookUp(0).survey.graph;
  const before = fs.readFileSync(file);
  await build(0);
  assert.deepEqual(fs.readFileSync(file), before, 'an unchanged build writes nothing');
  edit(7, chain);
  assert.deepEqual((await build(0)).ran, [7]);
  const after = fs.readFileSync(file);
  assert.deepEqual(after.subarray(0, before.length), before);
  assert.ok(after.length - before.length < before.length / 4);

  for (let round = 0; round < 400; round++) {
    edit(7, chain);
    assert.deepEqual((await build(0)).ran, [7]);
    assert.ok(fs.statSync(file).size < before.length + 70_000);
  }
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
