import assert from 'node:assert/strict';
import fs from 'node:fs';
import { test } from 'node:test';
import fc from 'fast-check';
import { temporaryDirectory } from './engine.js';
import { taskTree } from './graph-tree.js';
import { chain, edits, project, recipes, size, sorted } from './graph-project.js';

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

for (const shape of ['plain', 'defining', 'phased'])
  test(`a build loads the records that its change reaches, and an unchanged one none: ${shape}`, async (t) => {
    const now = Date.now;
    Date.now = () => now() + 60_000;
    t.after(() => (Date.now = now));
    const { edit, build } = await taskTree(temporaryDirectory(t), 4, shape);
    const loadedIn = ({ loaded }) => loaded.reduce((count, is) => count + is, 0);
    await build();
    for (const value of [1, 22, 333]) {
      edit(7, value);
      const edited = await build();
      assert.deepEqual([edited.value, edited.actions], [value, 11_111]);
      assert.ok(loadedIn(edited.graph) < 2000, `${loadedIn(edited.graph)} records were loaded`);
      const unchanged = await build();
      assert.deepEqual(
        [unchanged.value, unchanged.actions, loadedIn(unchanged.graph)],
        [undefined, 11_111, 0],
      );
    }
  });

test('what a command last stood on gives the verdicts and counts that a walk does', async (t) => {
  const { edit, lookUp, build, environment } = await project(t);
  for (let at = 0; at < size; at++) edit(at, chain);
  const property = fc.asyncProperty(edits, fc.nat(3), fc.nat(3), async (step, built, asked) => {
    await build(built);
    for (const [at, next] of step) edit(at, next);
    const { survey, unchanged } = lookUp(asked);
    const { graph } = survey;
    const walked = new survey.constructor(graph, environment);
    for (let record = 0; record < graph.size; record++)
      if (graph.current(record) === record) assert.equal(survey.verdictOf(record), walked.verdictOf(record));
    const root = graph.find(`command build ${asked}`);
    if (root !== undefined) {
      const [moved, fresh] = [survey, walked].map(({ last }) => last.of([root]).toJSON());
      assert.deepEqual(moved, fresh);
      assert.equal(unchanged?.actions, walked.verdictOf(root) === 1 ? fresh.actions : undefined);
    }
    graph.close();
  });
  await fc.assert(property, { seed: 4, numRuns: 300 });
});
