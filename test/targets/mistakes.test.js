import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import { Project } from './project.js';

const ok = 'script = "true"';
const files = {
  'src/main.c': '',
  'gen.o': '',
  '.gitignore': '*.o',
  'sub/formwork.lua': `command { name = "inner", ${ok} }`,
};

/** Each starts on the file's line 3. `at` is where the error must point. */
const mistakes = [
  [
    'an unknown field',
    `command { name = "a",\n  scrpit = "true" }`,
    '4:3',
    /no field `scrpit`/,
    /Did you mean `script`/,
  ],
  ['an unknown kind', `comand { name = "a" }`, '3', /`comand` is not defined/, /Did you mean `command`/],
  [
    'a field of the wrong type',
    `command { name = "a", ${ok},\n network = "yes" }`,
    '4:2',
    /must be true or false/,
  ],
  [
    'a list without braces',
    `command { name = "a", ${ok}, inputs = "a",\n "b" }`,
    '4:2',
    /belongs to no field/,
  ],
  ['no name', `command { ${ok} }`, '3:1', /needs `name`/],
  ['a name with a slash', `command { name = "a/b", ${ok} }`, '3:18', /cannot be a target's name/],
  ['no script', `command { name = "a" }`, '3:1', /needs `script` or `args`/],
  [
    'an unknown label',
    `command { name = "a", ${ok}, inputs = {\n "src/*.c",\n ":frist/x" } }`,
    '5:2',
    /no target is named `:frist`/,
    /Did you mean `:first\/x`/,
  ],
  ['a label of another file', `group { name = "g", deps = ":inner" }`, '3:28', /Did you mean `sub:inner`/],
  [
    'a label without its colon',
    `group { name = "g", deps = "first" }`,
    '3:28',
    /is not a label/,
    /Did you mean `:first`/,
  ],
  [
    'a cycle',
    `group { name = "x", deps = ":y" }\ngroup { name = "y", deps = ":x" }`,
    '4:28',
    /x depends on itself/,
    /needs y\n.*needs x/,
  ],
  [
    'a duplicate name',
    `group { name = "first" }`,
    '3:16',
    /two targets are named first/,
    /formwork\.lua:2:18/,
  ],
  [
    'two results at one path',
    `command { name = "sub", ${ok} }`,
    '1:18',
    /sub and sub:inner both have a result at out\/debug\/sub/,
  ],
  ['a reserved name', `command { name = "test-results", ${ok} }`, '3:18', /Formwork itself writes/],
  [
    'a pattern that matches nothing',
    `command { name = "a", ${ok},\n inputs = "scr/*.c" }`,
    '4:11',
    /matches nothing/,
    /Did you mean `src\/\*\.c`/,
  ],
  [
    'a pattern for what git ignores',
    `command { name = "a", ${ok}, inputs = "*.o" }`,
    '3',
    /\.gitignore ignores gen\.o/,
  ],
  [
    'a pattern that leaves the project',
    `command { name = "a", ${ok}, inputs = "../x" }`,
    '3',
    /leads outside the project/,
  ],
  ['an unknown subdirectory', `subdirectory "sbu"`, '3:14', /no directory `sbu`/, /Did you mean `sub`/],
  ['a subdirectory without a file', `subdirectory "src"`, '3:14', /src has no formwork\.lua/],
  ['an unknown module', `require "kinds"`, '3', /no module 'kinds': no file kinds\.lua/],
  ['an unknown object', `object { name = "o", id = "OurNo_Std.Thing@1.0.0" }`, '3:27', /no form is named/],
  ['a short checksum', `download { name = "d", urls = "x", sha256 = "abc" }`, '3:36', /64 hexadecimal/],
  ['a library that is none', `project { name = "p", library = "acme" }`, '3:33', /AcmeShapes_Std/],
  ['a no-break space', 'group\u00a0{ name = "g" }', '3:6', /unexpected character U\+00A0/],
  ['a stray emoji', 'x = \u{1f600}', '3:5', /unexpected character '\u{1f600}'/u],
  ['a syntax error', `command { name = "a" script = "x" }`, '3', /expected/],
];

describe('check and build both report', { concurrency: 2 }, () => {
  for (const [name, lua, at, ...patterns] of mistakes) {
    test(name, async (t) => {
      const rig = new Project(t, `subdirectory "sub"\ncommand { name = "first", ${ok} }\n${lua}`, files);
      for (const command of ['check', 'build']) {
        const { stderr } = await rig.fails(command, new RegExp(`formwork\\.lua:${at}\\b`));
        for (const pattern of patterns) assert.match(stderr, pattern);
        assert.equal(stderr.match(/^error/gm).length, 1, stderr);
      }
    });
  }

  test('an unknown mode', async (t) => {
    const rig = new Project(t, '');
    for (const command of ['check', 'build'])
      await rig.fails(`--mode relaese ${command}`, /no mode `relaese`[^]*Did you mean `release`/, {
        code: 2,
      });
  });
});

test('all the mistakes are told at once, and one that is mended is told no more', async (t) => {
  const lua = (first) =>
    `command { name = "a", ${first} }\ngroup { name = "g", deps = { ":a", ":zz" } }\ntest { name = "t", ${ok}, timeout = 0 }`;
  const rig = new Project(t, lua('scirpt = "true"'));
  const lines = async () =>
    [...(await rig.fails('build', /error/)).stderr.matchAll(/formwork\.lua:(\d)/g)].map(([, line]) => line);
  assert.deepEqual(await lines(), ['1', '2', '3']);
  rig.lua(lua(ok));
  assert.deepEqual(await lines(), ['2', '3']);
});

test('a word on the command line must name one target', async (t) => {
  const rig = new Project(
    t,
    `subdirectory "sub"\ncommand { name = "inner", ${ok} }\ncommand { name = "table", ${ok} }`,
    files,
  );
  await rig.fails('build tabel', /no target is named `tabel`[^]*Did you mean `table`/, { code: 2 });
  await rig.fails('build inner', /several targets[^]*:inner, sub:inner/, { code: 2 });
  await rig.fails('test table', /table is not a test/, { code: 2 });
  await rig.ok('build sub');
  assert.ok(rig.exists('out/debug/sub/inner') && !rig.exists('out/debug/inner'));
  await rig.ok('build :inner');
  assert.ok(rig.exists('out/debug/inner') && !rig.exists('out/debug/table'));
  rig.remove('formwork.lua');
  await rig.fails('build', /there is no .*formwork\.lua[^]*formwork init/);
});

test('a failed script is shown by its output, and no Lua is quoted', async (t) => {
  const rig = new Project(t, 'command { name = "a", script = "echo broken >&2; exit 7" }');
  const { stderr } = await rig.fails('build', /broken[^]*run a failed|run a failed[^]*broken/);
  assert.doesNotMatch(stderr, /formwork\.lua/);
});

test('a part that matches nothing names what the result has', async (t) => {
  const rig = new Project(
    t,
    `command { name = "a", script = "touch $OUT/table.h" }\ncommand { name = "b", ${ok}, inputs = ":a/tabel.h" }`,
  );
  await rig.fails('build', /nothing that matches `tabel\.h`[^]*formwork\.lua:2[^]*Did you mean `table\.h`/);
});

test('formwork.lua is read as editors save it', async (t) => {
  const text = '-- é\r\ncommand { name = "a", script = [[\r\necho é >"$OUT/a"\r\n]] }\r\n';
  for (const bytes of [Buffer.from(`\ufeff${text}`), Buffer.from(`\ufeff${text}`, 'utf16le')]) {
    const rig = new Project(t, bytes);
    await rig.ok('build');
    assert.equal(rig.read('out/debug/a/a'), 'é\n');
  }
});
