import assert from 'node:assert/strict';
import { test } from 'node:test';
import { locationIn } from '@formwork/core';
import fc from 'fast-check';

test('a location has its line and column, whatever was located before', () => {
  const text = fc.string({ unit: fc.constantFrom('a', '\n'), maxLength: 12 });
  const asked = fc.array(fc.tuple(fc.nat(1), fc.nat(12)));
  const property = fc.property(fc.tuple(text, text), asked, (texts, asked) => {
    for (const [which, at] of asked) {
      const before = texts[which].slice(0, at);
      const { line, column } = locationIn('file', texts[which], before.length);
      const lines = before.split('\n');
      assert.deepEqual([line, column], [lines.length, lines.at(-1).length + 1]);
    }
  });
  fc.assert(property, { seed: 1 });
});
