// Random programs that define ids and look them up, one thing after another, so that order alone decides what is found.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { createEngine, lookUpCommand, openGraph, tokens } from '@formwork/core';
import fc from 'fast-check';
import { nothingStored, temporaryDirectory } from './engine.js';

const size = 8;
const idOf = (number) => `OurTest_Std.X${number}@1.0.0`;
const deed = fc.oneof(
  { weight: 3, arbitrary: fc.tuple(fc.constant('ask'), fc.nat(2)) },
  { weight: 2, arbitrary: fc.tuple(fc.constant('define'), fc.nat(2), fc.constantFrom(0, 0, 0, 0, 0, 1)) },
  { weight: 2, arbitrary: fc.tuple(fc.constant('read'), fc.nat(2)) },
);
const recipe = fc.array(deed, { maxLength: 4 });
/** An edit gives a task new deeds, or turns its deeds round by some places. */
const edit = fc.tuple(fc.nat(size - 1), fc.oneof(recipe, fc.nat(2)));

/** What a task finds is its result. What it defines is not, so an equal result often hides a new definition. */
async function perform(at, deeds, { ask, define, read }) {
  let found = '';
  for (const [kind, number, version] of deeds) {
    if (kind === 'define') await define(number, version);
    else if (kind === 'read') found += (await read(number)) ?? '-';
    else if (at + 1 + number < size) found += (await ask(at + 1 + number)).slice(-6);
  }
  return found;
}

function clean(recipes, root) {
  const [results, versions] = [new Map(), new Map()];
  const world = {
    ask: (at) => results.get(at) ?? results.set(at, perform(at, recipes[at], world)).get(at),
    read: (number) => versions.get(number),
    define(number, version) {
      if ((versions.get(number) ?? version) !== version) throw new Error('defined twice');
      versions.set(number, version);
    },
  };
  return world.ask(root);
}

const outcome = (promise) => promise.catch(({ message }) => /defined twice/.exec(message)?.[0] ?? message);

test('tasks that are passed over leave every id meaning what it would in a clean build', async (t) => {
  const now = Date.now;
  Date.now = () => now() + 60_000;
  t.after(() => (Date.now = now));
  const home = temporaryDirectory(t);
  const environment = { FORMWORK_HOME: home };
  const node = {
    name: 'node',
    run: (task, at) =>
      perform(at, JSON.parse(task.readFile(join(home, String(at)))), {
        ask: (other) => task.ask(node, other),
        read: async (number) => (await task.find({ kind: 'form', id: idOf(number) }))?.form.function.args[0],
        define(number, version) {
          const id = idOf(number);
          return task.define([
            { kind: 'form', id, form: { id, function: { args: [`${version}`] } }, locate: () => {} },
          ]);
        },
      }),
  };
  const plugin = { name: 'nodes', repeatable: true, apply: (host) => host.provide(tokens.taskKind, node) };
  const engine = await createEngine([nothingStored, plugin], { environment });
  let writes = 0;

  // Most programs begin by defining some ids, or nearly all would read one that is not defined.
  const opening = fc.subarray([0, 1, 2]).map((numbers) => numbers.map((number) => ['define', number, 0]));
  const first = fc
    .tuple(opening, fc.array(recipe, { minLength: size, maxLength: size }))
    .map(([defining, [top, second, ...rest]]) => [
      [['ask', 0], ['ask', 1], ...top],
      [...defining, ...second],
      ...rest,
    ]);
  const steps = fc.array(fc.tuple(fc.array(edit, { maxLength: 2 }), fc.constantFrom(0, 0, 0, 1)), {
    minLength: 12,
  });
  const property = fc.asyncProperty(first, steps, async (start, history) => {
    const recipes = [];
    const write = (at, deeds) =>
      fs.writeFileSync(
        join(home, String(at)),
        JSON.stringify((recipes[at] = deeds)).padEnd(100 + (++writes % 4000)),
      );
    fs.rmSync(openGraph('project', environment).file, { force: true });
    start.forEach((deeds, at) => write(at, deeds));
    for (const [edits, root] of history) {
      for (const [at, next] of edits)
        write(at, Array.isArray(next) ? next : [...recipes[at].slice(next), ...recipes[at].slice(0, next)]);
      const record = lookUpCommand(openGraph('project', environment), `build ${root}`, environment);
      const expected = await outcome(clean(recipes, root));
      if (record.unchanged) assert.notEqual(expected, 'defined twice');
      const build = engine.build((task) => task.ask(node, root), { incremental: { record } });
      assert.equal(await outcome(build), expected);
    }
  });
  const soak = Number(process.env.FORMWORK_SOAK ?? 1);
  await fc.assert(property, { seed: soak, numRuns: 60 * soak });
});
