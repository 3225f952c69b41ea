// run, install and shell.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { test } from 'node:test';
import { program, Project } from './project.js';

test('run gives a program the arguments, the input and the directory, and takes its exit code', async (t) => {
  const rig = new Project(
    t,
    `${program('show', 'printf "[%s]" "$@" "$(cat)" "$PWD"; exit 3')}\n${program('dies', 'kill -SEGV $$')}
    command { name = "data", script = "touch $OUT/file" }`,
    { 'show/keep': '' },
  );
  const shown = await rig.run(['run', 'show', '--', '--help', 'a b', '$(x)'], { input: 'typed' });
  assert.deepEqual([shown.code, shown.stdout], [3, `[--help][a b][$(x)][typed][${rig.directory}]`]);
  assert.equal((await rig.run('run :show/bin/show')).code, 3);
  assert.equal((await rig.run('run dies')).code, 139);
  const under = await rig.ok(['run', '--under', 'echo under', 'show', '--', 'a;b']);
  assert.equal(under.stdout, `under ${rig.path('out/debug/show/bin/show')} a;b\n`);
  await rig.fails('run data', /data is not a program/);
  await rig.fails('run shwo', /Did you mean `show`/, { code: 2 });
});

test('run still takes a rule or a script beside a formwork.lua', async (t) => {
  const rig = new Project(t, program('show', 'true'));
  await rig.ok(['run', 'FormworkStd_Rules.Command.Run', 'name=x', 'script=touch $OUT/made']);
  assert.ok(rig.exists('out/x/made'));
  await rig.write({ 'plain.txt': '' }).fails('run plain.txt --flag', /plain\.txt/);
});

test('install puts files where they belong, under DESTDIR too, and they need no store', async (t) => {
  const rig = new Project(
    t,
    `project { name = "kit" }
    ${program('tool', 'echo works', 'install = true,')}
    command { name = "loose", install = true, script = 'cd "$OUT"; touch a.h libz.so.1 notes run; chmod +x run; ln -s libz.so.1 libz.so' }
    command { name = "private", script = "false" }`,
    { '../prefix/bin/other': 'not ours' },
  );
  await rig.ok('install --prefix ../prefix');
  const listing = (directory) => rig.sh(`cd ${directory} && find . ! -type d | sort | tr '\\n' ' '`);
  const installed = './bin/run ./bin/tool ./include/a.h ./lib/libz.so ./lib/libz.so.1 ./share/kit/notes ';
  assert.equal(await listing('../prefix'), `./bin/other ${installed}`);
  await rig.ok('install --prefix /usr', { env: { DESTDIR: rig.path('../stage') } });
  assert.equal(await listing('../stage/usr'), installed);
  rig.remove('../prefix/bin/tool');
  await rig.ok('install --prefix ../prefix');
  await rig.fails('install --prefix ../prefix private', /private is not to be installed/);

  for (const directory of [rig.path('out'), rig.home]) fs.rmSync(directory, { recursive: true, force: true });
  assert.equal(await rig.sh('../prefix/bin/tool'), 'works\n');
});

test("shell opens where a target's step would run, without running it", async (t) => {
  const rig = new Project(
    t,
    `subdirectory "sub"\n${program('tool', 'echo tool ran')}\ngroup { name = "g" }`,
    {
      'sub/in.txt': 'input\n',
      'sub/formwork.lua': `test { name = "t", inputs = "in.txt", tools = "//:tool", env = { X = "set" }, script = "exit 9" }`,
    },
  );
  const { code, stdout, stderr } = await rig.run('shell t', {
    input: 'cat in.txt; tool; echo $X; ls -d "$OUT" >&2; rm in.txt; exit 4',
  });
  assert.deepEqual([code, stdout], [4, 'input\ntool ran\nset\n']);
  assert.match(stderr, /test sub:t[^]*exit 9/);
  assert.ok(rig.exists('sub/in.txt'));
  await rig.fails('shell g', /no step to enter/);
});

test("a project's own plugin keeps its name and its commands", async (t) => {
  const rig = new Project(t, '', {
    'own.mjs': `export default () => ({ name: 'targets', apply: (host) => host.provide(Symbol.for('formwork.command'),
      { name: 'build', summary: 'Our own', run: ({ terminal }) => terminal.write('our own') }) })`,
  });
  assert.equal((await rig.ok('--plugin ./own.mjs build')).stdout, 'our own');
  for (const help of ['--help', 'help build']) {
    const { stdout } = await rig.ok(`--plugin ./own.mjs ${help}`);
    assert.match(stdout, /Our own/);
    assert.doesNotMatch(stdout, /Build targets: by default/);
  }
});
