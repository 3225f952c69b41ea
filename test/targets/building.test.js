import assert from 'node:assert/strict';
import fs from 'node:fs';
import { test } from 'node:test';
import { needsPrograms, repository } from '../rig.js';
import { lister, program, Project } from './project.js';

const chain = `subdirectory "deep/er"
command { name = "upper", inputs = "upper.sh", script = 'cp upper.sh "$OUT/upper"; chmod +x "$OUT/upper"' }
command { name = "table", tools = ":upper", inputs = "data/*.txt", script = 'cat "$@" | upper > "$OUT/table.h"' }
test { name = "smoke", inputs = "deep/er:copy", script = "grep A deep/er/copy/all" }`;
const chainFiles = {
  'upper.sh': '#!/bin/sh\ntr a-z A-Z',
  'data/a.txt': 'a\n',
  'deep/er/own.txt': 'own\n',
  'deep/er/formwork.lua': `command { name = "copy", inputs = { "own.txt", "//:table" }, script = 'cat own.txt ../../table/table.h > "$OUT/all"' }`,
};

test('one command builds a chain in order, and an edit runs only what it reaches', async (t) => {
  const rig = new Project(t, chain, chainFiles);
  assert.deepEqual(await rig.ran(), ['run deep/er:copy', 'run table', 'run upper']);
  assert.equal(rig.read('out/debug/deep/er/copy/all'), 'own\nA\n');
  assert.deepEqual(await rig.ran(), []);
  assert.deepEqual(await rig.write({ 'deep/er/own.txt': 'new\n' }).ran(), ['run deep/er:copy']);
  // The generator changes and its result does not, so the change stops there.
  assert.deepEqual(await rig.write({ 'upper.sh': '#!/bin/sh\ntr a-y A-Y' }).ran(), [
    'run table',
    'run upper',
  ]);
  await rig.write({ 'upper.sh': '#!/bin/sh\ntr a-z B-Z', 'data/b.txt': 'b\n' }).ok('build copy');
  assert.equal(rig.read('out/debug/deep/er/copy/all'), 'new\nB\nC\n');
  assert.deepEqual(await rig.lua(`-- A comment\n${chain}`).ran(), []);
  rig.remove('out');
  assert.deepEqual(await rig.ran(), []);
  assert.equal(rig.read('out/debug/table/table.h'), 'B\nC\n');
});

test('editing or adding a source runs no Lua', async (t) => {
  const rig = new Project(t, `print("evaluated")\n${chain}`, chainFiles);
  // A file that is too new for its stamp to be trusted is read again.
  for (let tries = 0; /evaluated/.test((await rig.ok('build')).stderr); tries++) assert.ok(tries < 10);
  const { stderr } = await rig.write({ 'data/a.txt': 'x\n', 'data/c.txt': 'y\n' }).ok('build');
  assert.doesNotMatch(stderr, /evaluated/);
  assert.equal(rig.read('out/debug/table/table.h'), 'X\nY\n');
});

test('patterns skip out, .git and what git ignores, unless it is named', needsPrograms('git'), async (t) => {
  const paths = 'a.c a.o keep.o gen/x.c gen/y.o sub/b.c sub/secret sub/again.o .git/HEAD out/mine'.split(' ');
  const lua = [
    lister('all', 'inputs = "**"'),
    lister('named', 'inputs = { "a.o", "gen/*.c", "./a:b.c", "t[1].c" }'),
    lister('whole', 'inputs = { "sub", "gen" }, excludes = "**/b.c"'),
  ];
  const rig = new Project(t, lua.join('\n'), {
    ...Object.fromEntries([...paths, 'a:b.c', 't[1].c'].map((path) => [path, ''])),
    '.gitignore': '\ufeff*.o\r\n!keep.o\r\n/gen/\r\n',
    'sub/.gitignore': 'secret\n!again.o\n',
  });
  const list = (name) => rig.read(`out/debug/${name}/list`).trim().split('\n');
  await rig.ok('build');
  assert.deepEqual(list('named'), ['a.o', 'a:b.c', 'gen/x.c', 't[1].c']);
  assert.deepEqual(list('whole'), ['gen/x.c', 'gen/y.o', 'sub/.gitignore', 'sub/again.o']);
  rig.remove('.git');
  const unignored = () =>
    rig.sh('git init -q . 2>&1; git ls-files --others --exclude-standard | LC_ALL=C sort');
  assert.equal(rig.read('out/debug/all/list'), await unignored());
  await rig.write({ 'sub/.gitignore': '*.c\n' }).ok('build all');
  assert.equal(rig.read('out/debug/all/list'), await unignored());
  assert.ok(list('all').includes('sub/secret'));
  await rig
    .write({ 'sub/.gitignore': '!gen', '.gitignore': 'gen\n*.o', 'sub/gen/x.c': '', 'sub/gen/y.o': '' })
    .ok('build all');
  assert.equal(rig.read('out/debug/all/list'), await unignored());
});

test('a part of a result comes with what its links lead to, and a group stands for its members', async (t) => {
  const rig = new Project(
    t,
    `command { name = "kit", script = 'cd "$OUT"; mkdir inc lib; touch a.c b.c a.h inc/i.h lib/z.1; ln -s z.1 lib/z' }
    command { name = "other", script = 'touch "$OUT/o"' }
    group { name = "inner", deps = ":other" }
    group { name = "both", deps = { ":kit", ":inner" } }
    ${lister('parts', 'inputs = { ":kit/*.c", ":kit/inc", ":kit/lib/z" }, excludes = ":kit/b.c"')}
    ${lister('grouped', 'inputs = ":both", excludes = { "kit/lib", "**/*.[ch]" }')}`,
  );
  assert.deepEqual(await rig.ran('build both'), ['run kit', 'run other']);
  await rig.ok('build');
  assert.equal(rig.read('out/debug/parts/list'), 'kit/a.c\nkit/inc/i.h\nkit/lib/z\nkit/lib/z.1\n');
  assert.equal(rig.read('out/debug/grouped/list'), 'other/o\n');
  assert.equal(fs.readlinkSync(rig.path('out/debug/kit/lib/z')), 'z.1');
});

test('args, env, outputs and a depfile', async (t) => {
  const rig = new Project(t, '', { '-a b.txt': 'a', 'tools/say': '#!/bin/sh\necho "$1 $GREETING" >"$2"' });
  fs.chmodSync(rig.path('tools/say'), 0o755);
  const outside = rig.write({ '../outside': 'one' }).path('../outside');
  rig.lua(`command { name = "copy", inputs = "*.txt", args = { "cp", "{inputs}", "$OUT/" } }
    command { name = "say", tools = "tools/say", env = { GREETING = "$(no) \`no\`" }, args = { "say", "it's $HOME", "{out}/said" } }
    command { name = "place", script = "mkdir dist; touch dist/a other", outputs = "dist" }
    command { name = "dep", script = 'cp ${outside} "$OUT/x"; echo "x: ${outside}" >x.d', depfile = "x.d" }`);
  await rig.ok('build');
  assert.deepEqual(rig.tree('out/debug'), {
    'copy/-a b.txt': 'a',
    'dep/x': 'one',
    'place/dist/a': '',
    'say/said': "it's $HOME $(no) `no`\n",
  });
  assert.deepEqual(await rig.write({ '../outside': 'two' }).ran(), ['run dep']);
  rig.lua('command { name = "x", script = "touch $OUT/table.c",\n outputs = "table.h" }');
  await rig.fails('build', /x did not write table\.h[^]*formwork\.lua:2[^]*Did you mean `table\.c`/);
});

test('modes, ABIs and options have results side by side', async (t) => {
  const rig = new Project(
    t,
    `project { name = "p", version = "3.1.4" }
    subdirectory "sub"
    local fast, size = option { name = "fast", default = false }, option { name = "size", default = 2 }
    ${program('abi', 'echo $0', 'env = { ABI = target_abi },').replace('echo $0', `echo '$ABI'`)}
    command { name = "facts", tools = ":abi", script = "echo " .. table.concat({ mode, target_abi, tostring(fast), size * 2 }, " ") .. " $(abi) >$OUT/f" }`,
    { 'sub/formwork.lua': 'command { name = "v", script = "echo " .. project().version .. " >$OUT/v" }' },
  );
  await rig.ok('build');
  const [, host] = /^debug (\w+) false 4 \1\n$/.exec(rig.read('out/debug/facts/f'));
  assert.deepEqual(await rig.ran('--mode release -D fast=on -D size=5 build'), ['run facts']);
  assert.equal(rig.read('out/release/facts/f'), `release ${host} true 10 ${host}\n`);
  await rig.ok('--target-abi Windows_x86 build');
  assert.equal(rig.read('out/Windows_x86-debug/facts/f'), `debug Windows_x86 false 4 ${host}\n`);
  assert.equal(rig.read('out/debug/sub/v/v'), '3.1.4\n');
  assert.match(rig.read('out/debug/facts/f'), /^debug/);
  await rig.fails('-D fats=on build', /no option `fats`[^]*Did you mean `fast`/, { code: 2 });
  await rig.fails('-D size=big build', /-D size cannot be `big`[^]*formwork\.lua:3[^]*a number/);
});

test("kinds of the user's own are shared with require, from a file or a module", async (t) => {
  const kind = (word) =>
    `function(t) return command { name = t.name, inputs = t.inputs, script = "echo ${word} >$OUT/w" } end`;
  const rig = new Project(
    t,
    `local kinds, shared = require "build.kinds", require("OurKinds_Std.Words").at("1.0.0")
    group { name = "all", deps = { kinds.say { name = "a" }, shared.say { name = "b" } } }`,
    {
      'build/kinds.lua': `return { say = ${kind('one')} }`,
      'words.values.lua': `return { id = "OurKinds_Std.Words@1.0.0", say = ${kind('two')} }`,
    },
  );
  await rig.ok('build all');
  assert.deepEqual(rig.tree('out/debug'), { 'a/w': 'one\n', 'b/w': 'two\n' });
  assert.deepEqual(await rig.write({ 'build/kinds.lua': `return { say = ${kind('three')} }` }).ran(), [
    'run a',
  ]);
  await rig
    .write({ 'words.values.lua': `return { id = "OurKinds_Std.Words@1.0.0", say = ${kind('four')} }` })
    .ok('--lua-runtime fengari build');
  assert.deepEqual(rig.tree('out/debug'), { 'a/w': 'three\n', 'b/w': 'four\n' });
  await rig
    .lua('local kinds = require "build.kinds"\n\nkinds.say { name = "a", inputs = "nope" }')
    .fails('build', /`nope` matches nothing[^]*formwork\.lua:3:34/);
});

test('--rebuild replaces what every command line has cached', async (t) => {
  const rig = new Project(t, '').write({ '../hidden': 'old' });
  rig.lua(`command { name = "a", script = 'cp ${rig.root}/hid"den" "$OUT/a"' }
    command { name = "b", inputs = ":a", script = 'cp a/a "$OUT/b"' }`);
  for (const line of ['build', 'build b']) await rig.ok(line);
  assert.deepEqual(await rig.write({ '../hidden': 'new' }).ran(), []);
  assert.deepEqual(await rig.ran('build --rebuild a'), ['run a']);
  assert.deepEqual(await rig.ran('build b'), ['run b']);
  assert.deepEqual(await rig.ran(), []);
  assert.deepEqual(rig.tree('out/debug'), { 'a/a': 'new', 'b/b': 'new' });
});

test("a target that is gone takes its results along, and clean removes nothing of the user's", async (t) => {
  const command = (name) =>
    `command { name = "${name}", script = 'echo ${name} | tee "$OUT/one" >"$OUT/two"' }\n`;
  const rig = new Project(t, command('a') + command('b') + 'test { name = "t", script = "true" }');
  for (const line of ['build', 'test', '--mode release build']) await rig.ok(line);
  await rig.lua(command('a')).ok('build');
  assert.deepEqual(fs.readdirSync(rig.path('out/debug')), ['a']);

  rig.write({ 'out/debug/a/one': 'edited', 'out/debug/notes': 'mine', '../elsewhere/file': 'mine' });
  fs.symlinkSync(rig.path('../elsewhere'), rig.path('out/release/link'));
  const { stderr } = await rig.lua('not Lua').ok('clean');
  assert.match(stderr, /edited[^\n]*out\/debug\/a\/one\n.*out\/debug\/notes/);
  assert.equal(
    await rig.sh('find out ! -type d | sort'),
    'out/debug/a/one\nout/debug/notes\nout/release/link\n',
  );
  assert.equal(rig.read('../elsewhere/file'), 'mine');

  rig.remove('out');
  assert.deepEqual(await rig.lua(command('a')).ran(), []);
  await rig.ok('clean');
  assert.deepEqual(fs.readdirSync(rig.directory), ['formwork.lua']);
  await rig.ok('build');
  assert.equal(rig.read('out/debug/a/one'), 'a\n');
});

test('the annotations are Lua, and have every kind and field', async (t) => {
  const rig = new Project(t, '');
  const { stdout } = await rig.ok('annotations');
  assert.equal(stdout, fs.readFileSync(`${repository}/dist/assets/targets/types/formwork.lua`, 'utf8'));
  await rig.write({ 'types.lua': stdout }).ok('lua types.lua');
  const [, known] = /This file can call: (.*)\./.exec(
    (await rig.lua('zzzzzzzzzz()').fails('build', /call/)).stderr,
  );
  for (const name of known.split(', ')) assert.ok(stdout.includes(`function ${name}(`), name);
  assert.match(stdout, /formwork\.fields\.test\n(?:---@field .*\n)*---@field timeout\? number/);
});
