import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { test } from 'node:test';
import { hiddenBy } from '../dist/headers/hidden-tests.js';
import { findIncludes } from '../dist/headers/includes.js';
import { responseText, splitWords } from '../dist/toolchain/words.js';

test('words are split as sh splits them, and a response file gives them back', () => {
  let state = 1;
  const pick = (items) => items[(state = (state * 48271) % 0x7fffffff) % items.length];
  const pieces = ['a', '-I/b', ' ', '  ', '\\ ', '\\"', '\\\\', `'c "d\\'`, `"e 'f\\" \\g"`, '""', '='];
  const texts = Array.from({ length: 200 }, () => Array.from({ length: 6 }, () => pick(pieces)).join(''));
  const script = texts.map((text) => `for word in ${text}; do printf '%s|' "$word"; done; echo`).join('\n');
  const expected = execFileSync('sh', ['-c', script]).toString().split('\n');
  for (const [at, text] of texts.entries()) {
    const words = splitWords(text);
    assert.equal(words.map((word) => `${word}|`).join(''), expected[at], text);
    assert.deepEqual(splitWords(responseText(words)), words);
  }
});

test('the scan tells a name that a macro gives from words that look for no file', () => {
  for (const [text, computed, testsComputed] of [
    ['#include NAME', true, false],
    ['%:/* a\n comment */ include/**/NAME', true, false],
    ['// we include nothing here', false, false],
    ['#if defined(__has_include) && __has_include (<a.h>)\n#endif // __has_include', false, false],
    ['#ifndef __has_include\n#define __has_include(x) 0\n#endif', false, false],
    ['#define HAS(x) __has_include(x)', true, true],
    ['#define HAS __has_include_next', true, true],
    ['#  define USE_TBB __has_include(<tbb/tbb.h>)', false, false],
    ['#define HAS __has_include(<GL/gl.h>)', true, true],
    ['#define HAS __has_include(<linux/fs.h>)', true, true],
    ['#if NOT(__has_include(<VERSION/a.h>))', true, true],
    ['#if (defined(A) && __has_include(<a.h>))', false, false],
    ['#define HAS(x) \\\n  __has_include(<sys/x.h>)', true, true],
    ['#define HAS __has_include("a.h") /* __has_include(x) */', false, false],
  ]) {
    const found = findIncludes(text);
    assert.deepEqual([found.computed, found.testsComputed], [computed, testsComputed], text);
  }
});

test('a test whose word is pasted leaves signs wherever it is cut, and ordinary code does not', () => {
  const hides = (text) => hiddenBy(new Set(findIncludes(text).signs));
  for (const word of ['__has_include', '__has_embed']) {
    for (let first = 1; first < word.length; first++) {
      assert.ok(hides(`#if CAT(${word.slice(0, first)}, /* and */ ${word.slice(first)})("a.h")`));
      for (let second = first + 1; second < word.length; second++) {
        const [a, b, c] = [word.slice(0, first), word.slice(first, second), word.slice(second)];
        assert.ok(hides(`#define B ${b}\n# define GLUE(p) ${a} ## p ## \\\n ${c}`), `${a} ${b} ${c}`);
      }
    }
  }
  assert.ok(hides('#if JOIN(__has NOTHING, NOTHING() _include)(<a.h>)'));
  assert.ok(hides('#define HAS __has_include(<tbb/tbb.h>)\n#define tbb other'));
  for (const text of [
    '#define HAS __has_include(<tbb/tbb.h>)',
    '#define NAME(has_include) CAT(__, has_include)',
    '#if A /* CAT(__has, _include) */\nint x = f(__has, _include);',
    '#define TEXT "(__has, _include)"',
  ])
    assert.ok(!hides(text), text);
});
