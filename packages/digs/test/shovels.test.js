import assert from 'node:assert/strict';
import { test } from 'node:test';
import { isBuildError } from '@formwork/core';
import digs from '@formwork/digs';
import {
  brokenShovel,
  filesystemShovel,
  findArtifact,
  memoryCatalog,
  memoryShovel,
  parseQuery,
  shovelList,
  shovelToken,
} from '@formwork/digs/shovels';
import { fetchSuite } from '@formwork/testkit';
import fc from 'fast-check';

const seeded = { seed: 9, numRuns: 500 };
const artifact = (label, content = Buffer.from(label)) => ({ label, content });

/** The label of what is found, or else the misses. */
async function look(shovel, hint) {
  const dig = { misses: [] };
  return (await findArtifact(hint, shovel, dig))?.label ?? dig.misses;
}

test('a list gives the first find, and names each shovel that missed', async () => {
  const list = shovelList(
    brokenShovel,
    memoryShovel({ a: artifact('first') }),
    memoryShovel({ a: artifact('second') }),
  );
  assert.equal(await look(list, 'a'), 'first');
  assert.equal(await look(list, artifact('given')), 'given');
  assert.deepEqual(await look(list, 'constructor'), [
    'broken shovel: it never finds anything',
    'memory shovel: it has no constructor',
    'memory shovel: it has no constructor',
  ]);
  assert.deepEqual(await look(shovelList(), 'a'), ['broken shovel: it never finds anything']);
});

test('findArtifact needs only a hint, and says when a shovel needs a task', async () => {
  const shovel = memoryShovel({ a: artifact('found') });
  assert.equal((await findArtifact('a', shovel)).label, 'found');
  assert.equal(await findArtifact('b', shovel), undefined);
  assert.equal(await findArtifact('b', memoryCatalog({})), undefined);
  assert.equal(await findArtifact('a'), undefined);
  await assert.rejects(findArtifact('a', filesystemShovel('/absent', 'sha256')), /was given none/);
});

test('a memory catalog follows aliases at each level, and refuses a cycle', async () => {
  const revisions = {
    0: artifact('zero'),
    8: artifact('eight'),
    initial: 0,
    beta: 'next',
    next: 8,
    x: 'y',
    y: 'x',
  };
  const providers = { default: 'kim', kim: { sum: 'adder', adder: { plain: revisions } } };
  const catalog = memoryCatalog(providers, { edition: 'plain' });
  assert.equal(await look(catalog, ':sum::initial:beta'), 'eight');
  assert.equal(await look(catalog, ':sum::initial:beta:ie'), 'zero');
  assert.deepEqual(await look(catalog, ':sum:::gamma'), ['memory catalog: no revision is named gamma']);
  assert.deepEqual(await look(catalog, ':sum::beta:0'), ['memory catalog: the interval [8, 0] is reversed']);
  await assert.rejects(look(catalog, ':sum:::x'), /form a cycle: x -> y -> x/);
});

test('the highest revision in the interval wins', async () => {
  const number = fc.nat(12);
  const bounds = fc.constantFrom('ii', 'ie', 'ei', 'ee');
  await fc.assert(
    fc.asyncProperty(fc.uniqueArray(number), number, number, bounds, async (present, min, max, ends) => {
      const revisions = Object.fromEntries(present.map((each) => [each, artifact(String(each))]));
      const found = await look(memoryCatalog({ p: { k: { e: revisions } } }), `p:k:e:${min}:${max}:${ends}`);
      const inside = present.filter(
        (each) =>
          (ends[0] === 'i' ? each >= min : each > min) && (ends[1] === 'i' ? each <= max : each < max),
      );
      if (inside.length > 0) assert.equal(found, String(Math.max(...inside)));
      else assert.match(found[0], /reversed|no revision is in/);
    }),
    seeded,
  );
});

test('empty fields have defaults, and any text is a query of plain names or a clear error', () => {
  const defaults = {
    provider: 'default',
    package: 'default',
    edition: 'default',
    min: 0,
    max: undefined,
    bounds: 'ii',
  };
  assert.deepEqual(parseQuery(':::::'), defaults);
  assert.deepEqual(parseQuery('a:::007:1x'), { ...defaults, provider: 'a', min: 7, max: '1x' });
  const text = fc.string({
    unit: fc.constantFrom(':', ':', '.', '/', '\\', '\0', 'i', 'e', '9', '999999999', 'é'),
  });
  fc.assert(
    fc.property(text, (query) => {
      let parsed;
      try {
        parsed = parseQuery(query);
      } catch (error) {
        return assert.ok(isBuildError(error), error);
      }
      for (const field of Object.values(parsed)) assert.doesNotMatch(String(field), /^\.{0,2}$|[/\\\0]|\+/);
    }),
    seeded,
  );
});

// Through a plugin that provides a shovel.
const published = {};
const provider = {
  name: 'memory',
  apply: (host) => host.provide(shovelToken, { catalog: 'memory', shovel: memoryShovel(published) }),
};
fetchSuite('digs', {
  plugins: () => [digs({ allowUnsigned: true }), provider],
  publish(_, files) {
    for (const [path, bytes] of Object.entries(files)) published[`under/${path}`] = artifact(path, bytes);
    return 'dig://memory/under';
  },
});
