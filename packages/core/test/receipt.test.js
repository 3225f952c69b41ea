// `checkReceipt`, `need` and `persist`, as a program written for the first release uses them.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { checkReceipt, settleAll } from '@formwork/core';
import fc from 'fast-check';
import { bareEngine, temporaryDirectory } from './engine.js';

const size = 8;

/** Where a node finds the list of later nodes that it needs: in a variable, a directory's one name, or a file. */
const kindOf = (at) => (at === 3 ? 'variable' : at % 3 === 2 ? 'listing' : 'file');

/** A node's value spells out all that is below it. */
async function project(t) {
  // With the clock ahead, no stamp is too young to be trusted. Each edit changes the size, so that stays sound.
  const now = Date.now;
  Date.now = () => now() + 60_000;
  t.after(() => (Date.now = now));
  const home = temporaryDirectory(t);
  const environment = { FORMWORK_HOME: home };
  const engine = await bareEngine(home, { environment });
  const graph = [];
  let edits = 0;
  const edit = (at, choices) => {
    graph[at] = at === size - 1 ? [] : choices.map((n) => at + 1 + (n % (size - at - 1)));
    const [path, text] = [join(home, String(at)), `${JSON.stringify(graph[at])}#${++edits}`];
    if (kindOf(at) === 'variable') environment.NEEDS = text;
    else if (kindOf(at) === 'file') fs.writeFileSync(path, text.padEnd(20 + edits));
    else {
      fs.rmSync(path, { recursive: true, force: true });
      fs.mkdirSync(join(path, text), { recursive: true });
      fs.utimesSync(path, edits, edits);
    }
  };
  const read = (task, at) => {
    const path = join(home, String(at));
    if (kindOf(at) === 'variable') return task.variable('NEEDS');
    return String(kindOf(at) === 'file' ? task.readFile(path) : task.list(path));
  };
  const receipt = () => checkReceipt('key', environment);
  const build = async (passing = []) => {
    const evaluated = [];
    const need = (parent, at) =>
      parent.need({ key: String(at), persist: !passing.includes(at) }, async (task) => {
        evaluated.push(at);
        const needs = JSON.parse(read(task, at).split('#')[0]);
        return `é${at}(${await settleAll(needs.map((each) => need(task, each)))})`;
      });
    return { value: await engine.build((task) => need(task, 0), { receipt: receipt() }), evaluated };
  };
  const expected = (at = 0) => `é${at}(${graph[at].map(expected)})`;
  const below = (at) => [at, ...graph[at].flatMap(below)];
  return { edit, receipt, build, expected, below };
}

const needs = fc.array(fc.nat(), { maxLength: 3 });
const nodeIndex = fc.nat(size - 1);

test('over many edits, a build takes from the receipt exactly what has not changed', async (t) => {
  const { edit, receipt, build, expected, below } = await project(t);
  const history = fc.array(fc.array(fc.tuple(nodeIndex, needs), { maxLength: 2 }), { minLength: 10 });
  const property = fc.asyncProperty(
    fc.array(needs, { minLength: size, maxLength: size }),
    fc.array(nodeIndex, { maxLength: 3 }),
    history,
    async (first, passing, steps) => {
      first.forEach((choices, at) => edit(at, choices));
      await build(passing);
      for (const step of steps) {
        const before = below(0);
        for (const [at, choices] of step) edit(at, choices);
        const edited = (each) => step.some(([at]) => at === each);
        const { fresh } = receipt();
        assert.ok(!fresh || !before.some(edited));
        const { value, evaluated } = await build(passing);
        assert.equal(value, expected());
        assert.equal(fresh, !before.some(edited));
        const changed = (at) => below(at).some(edited);
        // One that the last build did not need may still hold from an earlier one.
        const kept = (at) => !passing.includes(at) && before.includes(at);
        assert.deepEqual(new Set(evaluated.filter(kept)), new Set(below(0).filter(changed).filter(kept)));
      }
    },
  );
  await fc.assert(property, { seed: 1, numRuns: 60 });
});
