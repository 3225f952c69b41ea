import assert from 'node:assert/strict';
import { test } from 'node:test';
import { scriptWords } from '../dist/actions/script-words.js';

test('a program is found wherever a script may name it', () => {
  for (const script of [
    'gen>x',
    'a|gen;b',
    'a&&(gen)',
    'x=$(gen)',
    'echo "`gen`"',
    'ls | xargs -n1 gen',
    'env A=1 gen',
    'make CC=gen',
    '${TOOL:-gen}',
    "sh -c 'a; gen'",
    'g"e"n',
    '\\gen',
    'a \\\n gen',
    '$CC x',
  ]) {
    assert.ok(scriptWords(['sh', '-c', script], { CC: 'gen -O' }).includes('gen'), script);
  }
  assert.ok(scriptWords(['sh', '-c', '"my gen" x'], {}).includes('my gen'));
});

test('any shell with -c counts, and so does a wrapper', () => {
  for (const start of [
    'sh -ec',
    'sh -e -c',
    '/bin/bash -o pipefail -c',
    'strace dash -c',
    'env',
    'timeout 5',
  ])
    assert.ok(scriptWords([...start.split(' '), 'gen'], {}).includes('gen'), start);
  for (const start of ['gcc -c', 'sh', 'ssh -c'])
    assert.deepEqual(scriptWords([...start.split(' '), 'gen'], {}), []);
});

test('of paths, only absolute ones are looked at', () => {
  const words = scriptWords(['sh', '-c', '/opt/gen src/a "$OUT"/b ${OUT}/c \0root\0/d >/dev/null'], {});
  assert.deepEqual(
    words.filter((word) => word.includes('/')),
    ['/opt/gen'],
  );
});
