import assert from 'node:assert/strict';
import fs from 'node:fs';
import { test } from 'node:test';
import { Rig, sha256, shellForm, slot } from '../rig.js';
import { listingOf, objectsPlugin, toolchain } from '../trees.js';

const id = (name) => `OurTest_Std.${name.includes('@') ? name : `${name}@1.0.0`}`;
const get = (name, rest = '-d out') => `get-object ${id(name)} -s ${slot} ${rest}`;
const install = (name, rest = '-d out') => `install-object ${id(name)} -s ${slot} ${rest}`;

/** A form that makes `{ path: text }`. */
function form(name, files, ...publics) {
  const script = Object.entries(files).map(([path, text]) => `printf ${text} >$OUT/${path}`);
  return {
    ...shellForm(id(name), script.join('; '), { paths: Object.keys(files) }),
    precommands: { public: publics },
  };
}

const project = (t, ...forms) => new Rig(t).values({ forms });
const copyOf = (path, { stderr }) => new RegExp(`${path} is kept as (.*)`).exec(stderr)[1];

test('a formatter that writes to the project loses no source, then or later', async (t) => {
  const rig = new Rig(t).write({ 'src/a.c': 'int a;\n', 'src/b.c': 'int b;  \n' });
  const run = (...words) => rig.ok(['run', 'FormworkStd_Rules.Command.Run@1.0.0', 'out=.', ...words]);
  const script = 'script=mkdir $OUT/src; for f; do sed "s/ *$//" $f >$OUT/$f; done';
  const copy = copyOf('src/b.c', await run('name=format', 'inputs=src/*.c', script));
  await run('name=version', 'script=echo 1 >$OUT/VERSION');
  await run('name=format', 'script=: >$OUT/nothing');
  await rig.ok('gc --max-size 0');
  assert.deepEqual(
    [rig.tree('src'), rig.read(copy)],
    [{ 'a.c': 'int a;\n', 'b.c': 'int b;\n' }, 'int b;  \n'],
  );
});

test('two archives share a directory', async (t) => {
  const rig = new Rig(t).write({ a: 'a', b: 'b' });
  await rig.sh('tar cf one.tar a && tar cf two.tar b');
  for (const name of ['one', 'two'])
    await rig.ok(`run FormworkStd_Rules.Tar.Extract@1.0.0 archive=${name}.tar out=out`);
  assert.deepEqual(rig.tree('out'), { a: 'a', b: 'b' });
});

test('the next version takes the place of the last, in a checkout that was renamed and then collected', async (t) => {
  const rig = project(t, form('A', { a: 'a', old: 'old' }), form('A@2.0.0', { a: 'a', new: 'new' }));
  await rig.ok(get('A'));
  fs.renameSync(rig.directory, (rig.directory += '-renamed'));
  await rig.ok('gc --max-size 0');
  for (const [version, other] of [
    ['2', 'new'],
    ['1', 'old'],
    ['2', 'new'],
  ]) {
    assert.doesNotMatch((await rig.ok(get(`A@${version}.0.0`))).stderr, /warning/);
    assert.deepEqual(rig.tree('out'), { a: 'a', [other]: other });
  }
});

test('a verbatim object is got and installed exactly', async (t) => {
  const publics = { 'share/notice': 'notice' };
  const rig = new Rig(t).write({ 'objects.json': { [id('Tools')]: { listing: toolchain, publics } } });
  await rig.ok(`--plugin ${objectsPlugin} ${get('Tools')}`);
  await rig.ok(`--plugin ${objectsPlugin} ${install('Tools', '-d prefix')}`);
  assert.deepEqual(
    [listingOf(rig.path('out')), listingOf(rig.path('prefix'))],
    [toolchain, { ...toolchain, ...publics }],
  );
});

test('members of one object are delivered side by side', async (t) => {
  const rig = project(t, form('A', { a: 'a', b: 'b' }));
  for (const member of ['a', 'b']) await rig.ok(get('A', `-m ${member} -d out`));
  assert.deepEqual(rig.tree('out'), { a: 'a', b: 'b' });
});

test("a typed -f simply replaces; a rule's keeps a copy", async (t) => {
  const rig = project(t, form('A', { a: 'a' })).write({ typed: 'mine', ruled: 'mine' });
  assert.doesNotMatch((await rig.ok(get('A', '-m a -f typed'))).stderr, /warning/);
  rig.write({
    'rule.values.lua': `local M = { id = "${id('Rules')}" }
      local _, uirules = build.newrules(M)
      function uirules.Put(command)
        if command == "submit" then return { submit = { commands = { { "${get('A', '-m a -f ruled').replaceAll(' ', '", "')}" } } } } end
      end
      return M`,
  });
  const copy = copyOf('ruled', await rig.ok(`run ${id('Rules.Put')}`));
  assert.deepEqual(
    ['typed', 'ruled', copy].map((path) => rig.read(path)),
    ['a', 'a', 'mine'],
  );
});

test("one object is not installed over another's file, but over its own", async (t) => {
  const rig = project(t, form('A', { x: 'a' }), form('A@2.0.0', { x: 'a2' }), form('B', { b: 'b', x: 'b' }));
  await rig.ok(install('A'));
  await rig.fails(install('B'), /OurTest_Std.B has x, which is there from OurTest_Std.A\n[^]*-x GLOB/);
  assert.deepEqual(rig.tree('out'), { x: 'a' });
  await rig.ok(install('B', '-d out -x x'));
  assert.doesNotMatch((await rig.ok(install('A@2.0.0'))).stderr, /warning/);
  assert.deepEqual(rig.tree('out'), { b: 'b', x: 'a2' });
});

test('two objects do not install one file even with equal bytes, unless it is of a dependency that they share', async (t) => {
  const shared = install('A', '-d .');
  const rig = project(
    t,
    form('A', { x: 'x' }),
    form('B', { x: 'x' }),
    form('C', { c: 'c' }, shared),
    form('D', { d: 'd' }, shared),
  );
  for (const name of ['A', 'C', 'D']) await rig.ok(install(name));
  await rig.fails(install('B'), /OurTest_Std.B has x, which is there from OurTest_Std.A/);
  await rig.ok(get('A', '-d got'));
  await rig.ok(install('B', '-d got'));
});

test('a public dependency is the same object whoever installs it', async (t) => {
  const rig = project(
    t,
    form('Base', { base: '1' }),
    form('Base@2.0.0', { base: '2' }),
    form('Rival', { base: 'rival' }),
    form('Middle', { middle: 'm' }, install('Base@2.0.0', '-d .')),
    form('One', { one: '1' }, get('Base', '-d lib')),
    form('Two', { two: '2' }, install('Middle', '-d lib')),
    form('Three', { three: '3' }, install('Rival', '-d lib')),
  );
  for (const name of ['One', 'Two']) await rig.ok(install(name));
  assert.equal(rig.read('out/lib/base'), '2');
  await rig.fails(install('Three'), /Rival has lib\/base, which is there from OurTest_Std.Base/);
  await rig.fails(install('Rival', '-d out/lib'), /there from OurTest_Std.Base/);
  await rig.ok(install('Base', '-d out/lib'));
  assert.equal(rig.read('out/lib/base'), '1');
});

test('builds that deliver one object at once take none of its files for the user', async (t) => {
  const files = Object.fromEntries(Array.from({ length: 100 }, (_, n) => [`f${n}`, 'x']));
  const rig = project(t, form('A', files), form('A@2.0.0', { last: 'x' }));
  await Promise.all([1, 2, 3, 4].map(() => rig.ok(get('A'))));
  await rig.ok(get('A@2.0.0'));
  assert.deepEqual(rig.tree('out'), { last: 'x' });
});

test('by a record of release 0.1, its files are replaced quietly, and none is removed', async (t) => {
  // That release delivered these three files. `mine` was there before it.
  const { record, times } = JSON.parse(fs.readFileSync(new URL('released/out.json', import.meta.url)));
  const rig = project(t, form('Files', { changed: 'new' }), form('Files@2.0.0', { mine: 'new' }));
  for (const [name, time] of Object.entries(times))
    await rig.write({ [`out/${name}`]: name }).sh(`touch -d @${time} out/${name}`);
  const directory = rig.path('out');
  rig.write({ [`${rig.home}/cache/deliveries/${sha256(directory)}`]: { ...record, directory } });

  const { stderr } = await rig.ok(get('Files'));
  assert.match(stderr, /files of an earlier delivery.*\n {2}stale\n {2}hint/);
  assert.doesNotMatch(stderr, /replacing/);
  assert.deepEqual(rig.tree('out'), { changed: 'new', mine: 'mine', stale: 'stale' });
  assert.doesNotMatch((await rig.ok(get('Files'))).stderr, /warning/);
  assert.equal(rig.read(copyOf('mine', await rig.ok(get('Files@2.0.0')))), 'mine');
});

test('gc removes the records of a directory that has been gone for a month', async (t) => {
  const rig = project(t, form('A', { a: 'a' }));
  for (const directory of ['out', 'gone']) await rig.ok(get('A', `-d ${directory}`));
  rig.remove('gone');
  const registers = () => fs.readdirSync(`${rig.home}/cache/deliveries-v2`).length;
  await rig.ok('gc');
  assert.equal(registers(), 2);
  await rig.sh(`touch -t 200001010000 '${rig.home}'/cache/deliveries-v2/*/missing`);
  await rig.ok('gc');
  assert.equal(registers(), 1);
});
