import assert from 'node:assert/strict';
import { test } from 'node:test';
import { gate, openTerminal, putOnPath } from '../cli/project.js';
import { needsPrograms, Rig } from '../rig.js';
import { targetProject } from './cli-project.js';

const withoutTimes = (text) => text.replace(/[\d.]+ m?s\b/g, 'T');

function cProject(t, main) {
  return new Rig(t).write({
    'formwork.lua': `project { name = "p" } c.program { name = "p", sources = "src/*.c", includes = "inc", cflags = "-Wall" }`,
    'inc/h.h': 'static inline void h(void) { int unused; }\n',
    'src/a.c': '#include "h.h"\n',
    'src/main.c': `#include "h.h"\n${main}\n`,
  });
}

test(
  'a warning is given once, with paths that open from where the user is',
  needsPrograms('cc'),
  async (t) => {
    const rig = cProject(t, 'int main(void) { return 0; }');
    const { stderr } = await rig.ok('build -j1', { cwd: 'src' });
    assert.match(stderr, /^compile src\/a.c\nIn file included from a.c:1:\n/m);
    assert.equal(stderr.match(/^\.\.\/inc\/h.h:1:\d+: warning/gm).length, 1);
    assert.match(stderr, /^compile src\/main.c\n(?!In file)/m);
    assert.match(stderr, /^link p\n3 ran, 0 cached in /m);
    assert.equal((await rig.ok('run p -q')).stderr.match(/^inc\/h.h:1:\d+: warning/gm).length, 1);
  },
);

test("a compiler's error comes first, without the command or the Lua", needsPrograms('cc'), async (t) => {
  const rig = cProject(t, 'int main(void) { return x; }').write({ 'inc/h.h': '' });
  const { stderr } = await rig.fails('build', /^main.c:2:\d+: error: /m, { cwd: 'src' });
  assert.match(stderr, /\nerror: compile src\/main.c failed: it exited with code 1\nstopped: .*\n$/);
  assert.doesNotMatch(stderr, /formwork.lua/);
  await rig.fails('build -v', /^ {2}command: .* src\/main.c/m);
  rig.write({ 'src/main.c': 'int x(void); int main(void) { return x(); }' });
  await rig.fails('build', /^error: link p failed.*\n {2}command: /m);
});

test("only a path that exists is rewritten, from its script's directory or the results", async (t) => {
  const rig = targetProject(t, {
    'sub/formwork.lua': `command { name = "x", inputs = { "deep/a.txt", "//:table" }, script = [[
      echo deep/a.txt:1: here; echo deep/b.txt:1: absent; echo ../table/table:1: made; echo "$PWD/deep/a.txt:2: whole"; exit 1]] }`,
  });
  const lines =
    /^a.txt:1: here\ndeep\/b.txt:1: absent\n..\/..\/out\/debug\/table\/table:1: made\na.txt:2: whole\nerror: run sub:x /m;
  await rig.fails('build', lines, { cwd: 'sub/deep' });
});

test('tests have verdicts on standard output, and a failure the end of its output', async (t) => {
  const rig = new Rig(t).write({
    'formwork.lua': `for i = 1, 5 do test { name = "t" .. i, script = "echo quiet " .. i } end
      test { name = "bad", script = [[seq 100; printf '\\033]0;title\\007\\n'; exit 3]] }`,
  });
  const { stdout, stderr } = await rig.fails('test', /failed/);
  assert.deepEqual(withoutTimes(stdout).trimEnd().split('\n').sort(), [
    'FAIL bad (exit code 3, T)',
    ...[1, 2, 3, 4, 5].map((i) => `PASS t${i} (T)`),
  ]);
  assert.deepEqual(withoutTimes(stderr).trimEnd().split('\n'), [
    '[61 earlier lines left out]',
    ...Array.from({ length: 39 }, (_, i) => String(62 + i)),
    '\\x1b]0;title\\x07',
    'log: out/debug/test-results/bad/test.log',
    '1 of 6 tests failed:',
    '  bad (exit code 3, T)',
    '5 ran, 0 cached; 5 tests passed, 1 failed',
  ]);
});

test('the summary of run and shell comes before the program, and once', async (t) => {
  const rig = targetProject(t);
  putOnPath(rig);
  assert.equal(
    withoutTimes(await rig.sh('formwork run show -- x 2>&1')),
    `run show\n1 ran, 0 cached in T\n${rig.directory}:x\n`,
  );
  assert.match(
    await rig.sh('echo echo inside | formwork shell smoke 2>&1'),
    /\n1 ran, 0 cached in .*\ninside\n$/,
  );
});

test(
  'a terminal shows progress in place, and keeps only what a step printed',
  needsPrograms('tmux'),
  async (t) => {
    const rig = new Rig(t);
    putOnPath(rig);
    rig.write({
      'formwork.lua': `command { name = "first", script = "echo careful; touch $OUT/x" }
      command { name = "slow", inputs = ":first", script = [[${gate(rig, 'slow')}]] }`,
    });
    const terminal = await openTerminal(rig, 'formwork build; echo end; cat', { columns: 80 });
    await terminal.shows(/^\[={10} {10}\] 1\/2, .*\n {2}run slow /m);
    rig.write({ '../slow.go': '' });
    await terminal.shows(/end$/);
    assert.equal(
      withoutTimes(await terminal.screen('-S', '-50')),
      'run first\ncareful\n2 ran, 0 cached in T\nend',
    );
  },
);
