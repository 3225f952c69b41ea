import assert from 'node:assert/strict';
import { test } from 'node:test';
import { decodeTrace, encodeTrace, sha256, treeFile } from '@formwork/core';
import fc from 'fast-check';

const check = (numRuns, ...args) => fc.assert(fc.property(...args), { seed: 1, numRuns });

const key = sha256('key');
const path = fc.string({ unit: 'grapheme' }).map((name) => `d/x${name.replaceAll('/', '')}`);
const entry = fc.oneof(
  fc
    .tuple(path, fc.nat(), fc.boolean())
    .map(([at, size, executable]) => treeFile(at, { sha256: sha256(at), size }, executable)),
  path.map((at) => ({ type: 'directory', path: at })),
  path.map((at) => ({ type: 'link', path: at, target: 'x' })),
);
const trace = fc.record({
  key: fc.constant(key),
  tree: fc.uniqueArray(entry, { maxLength: 3, selector: (each) => each.path }),
  data: fc.jsonValue({ maxDepth: 2 }),
});

test('a trace reads back as it was written, and only under its own key', () => {
  check(500, trace, (written) => {
    assert.equal(JSON.stringify(decodeTrace(encodeTrace(written), key)), JSON.stringify(written));
    assert.equal(decodeTrace(encodeTrace(written), sha256('other')), undefined);
  });
});

test('a trace that is cut, altered or lengthened at any byte is a miss', () => {
  check(25, trace, fc.integer({ min: 1, max: 255 }), (written, noise) => {
    const bytes = encodeTrace(written);
    for (let at = 0; at < bytes.length; at++) {
      const altered = Buffer.from(bytes);
      altered[at] ^= noise;
      const longer = Buffer.concat([bytes, bytes.subarray(at)]);
      for (const damaged of [bytes.subarray(0, at), altered, longer])
        assert.equal(decodeTrace(damaged, key), undefined);
    }
  });
});

test('a whole trace of the wrong shape is a miss', () => {
  const outside = fc
    .constantFrom('/etc', '..', '../a', 'a/../../b', '', '.', './a', 'a//b', 'a/', 'a\0b')
    .map((at) => ({ type: 'directory', path: at }));
  const unnamed = fc.string().map((name) => treeFile('a', { sha256: name, size: 1 }));
  check(1000, fc.oneof(fc.jsonValue(), outside, unnamed), (wrong) => {
    assert.equal(decodeTrace(encodeTrace({ key, tree: [wrong] }), key), undefined);
    assert.equal(decodeTrace(encodeTrace(wrong), key), undefined);
  });
});

test('a trace whose entries cannot exist together is a miss, in any order', () => {
  const file = (at) => treeFile(at, { sha256: key, size: 0 });
  const link = (at, target = '/tmp') => ({ type: 'link', path: at, target });
  const directory = (at) => ({ type: 'directory', path: at });
  const read = (tree) => decodeTrace(encodeTrace({ key, tree }), key);
  const impossible = [
    [link('a'), file('a/b')],
    [link('a'), file('a-b'), directory('a/b/c')],
    [file('a'), link('a/b')],
    [link('a'), file('a')],
    [link('a'), directory('a')],
    [link('a', '')],
    [link('a', 'b\0')],
    [{ ...file('a'), size: -1 }],
  ];
  for (const tree of impossible)
    for (const order of [tree, tree.toReversed()]) assert.equal(read(order), undefined);
  assert.ok(read([link('a'), link('b', 'b'), directory('c'), file('c/..\\d'), file('k:v')]));
});
