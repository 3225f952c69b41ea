import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { DepfileSyntaxError, parseDepfile } from '../dist/actions/depfile.js';

const escape = (name) =>
  name
    .replace(/(\\*)([ \t])/g, '$1$1\\$2')
    .replaceAll('#', '\\#')
    .replaceAll('$', '$$$$');

test('names come back as a compiler escaped them', () => {
  // Make's syntax cannot say a backslash at the end of a name or before a colon.
  const name = fc
    .string({ unit: fc.constantFrom(...'ab/. \t#$:\\é%='), minLength: 1 })
    .filter((each) => !/\\(?::|$)/.test(each));
  const layout = fc.record({
    names: fc.uniqueArray(name),
    end: fc.constantFrom('\n', '\r\n'),
    wrapped: fc.boolean(),
    phony: fc.boolean(),
  });
  const holds = ({ names, end, wrapped, phony }) => {
    const rule = ['out\\ put.o:', ...names.map(escape)].join(wrapped ? ` \\${end} ` : ' ');
    const rest = phony ? names.map((each) => `${end}${end}${escape(each)}:`) : [];
    assert.deepEqual(parseDepfile(rule + rest.join('')), names);
  };
  fc.assert(fc.property(layout, holds), { seed: 1, numRuns: 2000 });
});

test('any text is parsed or refused with a line', () => {
  const text = fc.string({ unit: fc.constantFrom(...'a: \\\n\r#$\0') });
  const holds = (each) => {
    try {
      assert.ok(parseDepfile(each).every((path) => path !== ''));
    } catch (error) {
      assert.ok(error instanceof DepfileSyntaxError && error.line <= each.split('\n').length, error);
    }
  };
  fc.assert(fc.property(text, holds), { seed: 1, numRuns: 2000 });
});

test('what other tools and people write', () => {
  for (const [text, paths] of [
    ['', []],
    ['a.d: a#b.rs c$d.rs\n\na#b.rs:\n\n# env-dep:HOME=/x: y\n', ['a#b.rs', 'c$d.rs']],
    ['C:\\out\\a.o: C:\\src\\a.c c\\:d', ['C:\\src\\a.c', 'c:d']],
    ['a b : c # remark\nd:e f\ng:\\\nh', ['c', 'e', 'f', 'h']],
  ]) {
    assert.deepEqual(parseDepfile(text), paths);
  }
});
