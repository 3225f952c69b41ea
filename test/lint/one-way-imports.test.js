import assert from 'node:assert/strict';
import { join } from 'node:path';
import { test } from 'node:test';
import { repository, Rig } from '../rig.js';

/** Lints a package with the folders `low` and `high`. Returns `FILE:LINE MESSAGE` for each problem, sorted. */
async function lint(t, files) {
  const rig = new Rig(t).write({
    '.oxlintrc.json': {
      jsPlugins: [join(repository, 'scripts/lint/plugin.js')],
      categories: { correctness: 'off' },
      rules: { 'formwork/one-way-imports': ['error', { folders: { p: ['low', 'high'] } }] },
    },
  });
  for (const [path, text] of Object.entries(files)) rig.write({ [`packages/p/src/${path}`]: text });
  const oxlint = join(repository, 'node_modules/oxlint/bin/oxlint');
  const { code, stdout } = await rig.startProgram(process.execPath, [oxlint, '-f', 'json']).done;
  const problems = JSON.parse(stdout).diagnostics.map(
    ({ filename, labels, message }) =>
      `${filename.replace('packages/p/src/', '')}:${labels[0].span.line} ${message}`,
  );
  assert.equal(code, problems.length > 0 ? 1 : 0);
  return problems.sort();
}

function assertProblems(problems, ...starts) {
  assert.deepEqual(
    problems.map((each, n) => each.slice(0, starts[n]?.length)),
    starts,
  );
}

test('imports may go down, within a folder and to leaves, and an entry imports anything', async (t) => {
  const files = {
    'index.ts': `import './high/a.js';\nimport './low/c.js';`,
    'high/a.ts': `import './b.js';\nimport '../low/c.js';\nimport 'node:fs';`,
    'high/b.ts': '',
    'low/c.ts': `import '../options.js';\n// import '../high/a.js';\nexport const text = "import '../high/a.js'";`,
    'options.ts': `import './assets.js';`,
    'assets.ts': '',
  };
  assert.deepEqual(await lint(t, files), []);
});

test('no kind of import may go up', async (t) => {
  const kinds = [
    `import { a } from '../high/a.js';`,
    `import type { A } from '../high/a.js';`,
    `export { a as b } from '../high/a.js';`,
    `export * from '../high/a.js';`,
    `export const c = async () => (await import('../high/a.js')).a;`,
    'export const d = () => import(`../high/a.js`);',
    `export type E = import('../high/a.js').A;`,
  ];
  assertProblems(
    await lint(t, { 'high/a.ts': '', 'low/b.ts': kinds.join('\n') }),
    ...kinds.map(
      (_, n) =>
        `low/b.ts:${n + 1} low/ may not import from high/, which is above it. The order is low < high.`,
    ),
  );
});

test('a folder may not reach another by way of the top, nor be left out of the order', async (t) => {
  const files = {
    'low/a.ts': `import '../one.js';`,
    'one.ts': `import './two.js';`,
    'two.ts': `import './high/b.js';`,
    'high/b.ts': '',
    'other/c.ts': '',
  };
  assertProblems(
    await lint(t, files),
    'low/a.ts:1 A folder may import a top-level file only if that reaches no folder, but one.ts -> two.ts -> high/b.ts.',
    "other/c.ts:1 The folder other/ is not in this package's order.",
  );
});

const circle = (a, b, c) => ({
  'low/a.ts': `${a}\nimport './b.js';`,
  'low/b.ts': `${b}\nimport type { C } from './c.js';`,
  'low/c.ts': `${c}\nexport const a = () => import('./a.js');`,
  'low/outside.ts': `import './a.js';`,
});
const reason = '// Recursive: a word holds commands.';

test('a circle is shown in each of its files that gives no reason', async (t) => {
  assertProblems(
    await lint(t, circle('', reason, '// Recursive:')),
    'low/a.ts:2 These files import each other: low/a.ts -> low/b.ts -> low/c.ts -> low/a.ts.',
    'low/c.ts:2 These files import each other: low/c.ts -> low/a.ts -> low/b.ts -> low/c.ts.',
  );
  assert.deepEqual(await lint(t, circle(reason, reason, reason)), []);
});

test('a reason excuses no circle that leaves its folder, and goes when its circle does', async (t) => {
  const files = {
    'low/a.ts': `${reason}\nimport '../high/b.js';`,
    'high/b.ts': `${reason}\nimport '../low/a.js';`,
    'high/c.ts': `${reason}\nimport '../index.js';`,
    'index.ts': `${reason}\nimport './high/c.js';`,
    'low/d.ts': `\n${reason}`,
  };
  assertProblems(
    await lint(t, files),
    'high/c.ts:2 A folder may import a top-level file only',
    'low/a.ts:2 low/ may not import from high/',
    'low/d.ts:2 This file is in no circle.',
  );
});

test('a large package needs folders', async (t) => {
  const files = Object.fromEntries(['index', ...Array(15).keys()].map((name) => [`${name}.ts`, '']));
  assertProblems(await lint(t, files), 'index.ts:1 16 files are at the top of src/.');
});
