// A change to a file that everything stands on, of which each task wants only a part.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { createEngine, lookUpCommand, openGraph, settleAll, tokens } from '@formwork/core';
import fc from 'fast-check';
import { nothingStored, temporaryDirectory } from './engine.js';

const [parts, leaves, joins] = [16, 640, 20];
const range = (length) => Array.from({ length }, (_, at) => at);
const leavesOf = (at) => range(leaves / joins).map((each) => (at * leaves) / joins + each);
const sum = (numbers) => numbers.reduce((total, each) => total + each, 0);

async function project(t) {
  const now = Date.now;
  Date.now = () => now() + 60_000;
  t.after(() => (Date.now = now));
  const home = temporaryDirectory(t);
  const environment = { FORMWORK_HOME: home };
  let [ran, edits] = [[], 0];
  const kind = (name, work, more) => ({
    name,
    run: async (task, at) => (ran.push(`${name} ${at}`), work(task, at)),
    ...more,
  });
  const read = (task, name) => JSON.parse(task.readFile(join(home, name)) ?? '0');
  const total = async (task, each, inputs) => sum(await settleAll(inputs.map((at) => task.ask(each, at))));
  const table = kind('table', (task) => read(task, 'table'));
  const part = kind('part', async (task, at) => (await task.ask(table, 0))[at], { sifts: true });
  const leaf = kind('leaf', async (task, at) => read(task, `leaf${at}`) + (await task.ask(part, at % parts)));
  const joint = kind('join', (task, at) => total(task, leaf, leavesOf(at)));
  const top = kind('top', (task) => total(task, joint, range(joins)));
  const apply = (host) =>
    [table, part, leaf, joint, top].forEach((each) => host.provide(tokens.taskKind, each));
  const engine = await createEngine([nothingStored, { name: 'wide', repeatable: true, apply }], {
    environment,
  });
  return {
    write: (name, value) => fs.writeFileSync(join(home, name), JSON.stringify(value).padEnd(100 + ++edits)),
    async build() {
      ran = [];
      const record = lookUpCommand(openGraph('project', environment), 'build', environment);
      const value = await engine.build((task) => task.ask(top, 0), { incremental: { record } });
      return { value, ran, isUnchanged: record.unchanged !== undefined };
    },
  };
}

test('it gives what a clean build would, and runs just the leaves whose inputs differ', async (t) => {
  const { write, build } = await project(t);
  const [table, own] = [Array(parts).fill(0), Array(leaves).fill(0)];
  write('table', table);
  await build();
  const indexes = (count, maxLength) => fc.uniqueArray(fc.nat(count - 1), { maxLength });
  const step = fc.tuple(fc.oneof(indexes(parts, 1), indexes(parts, parts)), indexes(leaves, 2));
  const property = fc.asyncProperty(step, async ([changedParts, changedLeaves]) => {
    for (const at of changedParts) table[at]++;
    write('table', table);
    for (const at of changedLeaves) write(`leaf${at}`, ++own[at]);
    const { value, ran } = await build();
    assert.equal(value, sum(own) + (sum(table) * leaves) / parts);
    assert.deepEqual(
      ran.filter((each) => each.startsWith('leaf')).sort(),
      range(leaves)
        .filter((at) => changedLeaves.includes(at) || changedParts.includes(at % parts))
        .map((at) => `leaf ${at}`)
        .sort(),
    );
    assert.equal(new Set(ran).size, ran.length);
    assert.ok((await build()).isUnchanged);
  });
  await fc.assert(property, { seed: 1, numRuns: 30, endOnFailure: true });
});
