import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { importsOf } from '../dist/model/imports.js';

const path = fc.string({ unit: fc.constantFrom(...'ab./ \'"\\#|*'), maxLength: 8 });
const quoted = fc.tuple(path, fc.nat(2)).map(([text, style]) => ({
  text,
  spelt: [JSON.stringify(text), `'${text.replace(/['\\]/g, '\\$&')}'`, `@'${text.replaceAll("'", "''")}'`][
    style
  ],
}));
const noise = fc.constantFrom(
  '// import "a"\n',
  "# it's\n",
  '/* import "a" */',
  '"import \'a\'"',
  '|||\n  import "a"\n\n  ||| it\'s\n|||',
  'reimport "a"',
  '{ a: 1 || 2 }',
);

test('every import is found, and nothing in a comment, a string or a text block', () => {
  const real = fc.record({
    keyword: fc.constantFrom('import', 'importstr'),
    gap: fc.constantFrom(' ', '\n', '/* a */'),
    quoted,
  });
  const property = fc.property(fc.array(fc.oneof(noise, real)), (pieces) => {
    const text = pieces
      .map((each) => (each.keyword ? each.keyword + each.gap + each.quoted.spelt : each))
      .join(' + ');
    const expected = pieces
      .filter((each) => each.keyword)
      .map((each) => [each.quoted.text, each.keyword === 'import']);
    assert.deepEqual(
      [...importsOf(text)].map(({ path, code }) => [path, code]),
      expected,
    );
  });
  fc.assert(property, { seed: 9, numRuns: 300 });
});
