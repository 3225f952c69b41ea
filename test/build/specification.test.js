// Statements of the dk specification, typed in as it writes them.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { rule, script } from '../lua/lua-rig.js';
import { needsPrograms, Rig, slot } from '../rig.js';
import { asset, form, id, linesOf, object, printing, project } from './project.js';
import { afterChangeOfDirectory, usingOwnDirectories } from './own-directories.js';

test("a function's six directories hold after a cd, under one key in every checkout", async (t) => {
  const rig = usingOwnDirectories(new Rig(t));
  assert.deepEqual(await linesOf(rig, 'Own'), afterChangeOfDirectory);
  const other = usingOwnDirectories(new Rig(t, { name: 'elsewhere', home: rig.home }));
  assert.deepEqual((await other.build(object('Own', '-d out'))).ran, []);
});

test("they need no quotes, although the store's path has a space", async (t) => {
  const args = ['sh', '-ec', '"echo hi >${CACHE}/a; cp ${CACHE}/a ${SLOT.request}/out"'];
  const rig = project(t, [form('A', { args })]);
  rig.env.FORMWORK_HOME = rig.path('../my home');
  assert.deepEqual(await linesOf(rig, 'A'), ['hi']);
});

test('the six directories hold in the sandbox', needsPrograms('bwrap'), async (t) => {
  assert.deepEqual(
    await linesOf(usingOwnDirectories(new Rig(t)), 'Own', '--sandbox'),
    afterChangeOfDirectory,
  );
});

test('in a request, one of the six is text that another form can take', async (t) => {
  const args = ['cp', `$(post-object ${id('Echo')} -m out -f : -- path=\${CACHE}/x)`, '${SLOT.request}/out'];
  const rig = project(t, [form('Echo', { args: printing('${PARAM.path}') }), form('Asker', { args })]);
  assert.deepEqual(await linesOf(rig, 'Asker'), ['.cache/x']);
});

test('--path gives an absolute path in both spellings, and refuses an unknown one', async (t) => {
  const path = (style) => `$(--path=${style} ${asset('a', '-f :')})`;
  const forms = [
    form('Paths', { args: printing(...['absnative', 'absunix', 'rel'].map(path)) }),
    form('Slip', { args: printing(path('absnatve')) }),
  ];
  const rig = project(t, forms, { a: '' });
  assert.deepEqual(
    (await linesOf(rig, 'Paths')).map((line) => line[0]),
    ['/', '/', '.'],
  );
  await rig.fails(object('Slip'), /--path=absnatve[^]*values\.jsonc:\d+[^]*Did you mean `absnative`/);
});

test('build metadata of any fields finds the form, unless another is defined with those fields', async (t) => {
  const named = (metadata, text) => ({ ...form('A', { args: printing(text) }), id: id('A') + metadata });
  const locked = `${id('A')}+bn-20250801235901.commit-054d5983`;
  const user = form('User', { precommands: [`get-object ${locked} -s ${slot} -d \${SLOT.request}`] });
  const rig = project(t, [named('', 'plain'), named('+rev-2', 'second'), user]);
  const get = async (text) => (await rig.ok(`get-object ${text} -s ${slot} -m out`)).stdout;
  for (const text of [locked, `${id('A')}+commit-054d5983`, id('User')])
    assert.equal(await get(text), 'plain\n');
  assert.equal(await get(`${id('A')}+bn-1.rev-2`), 'second\n');
  const { events } = await rig.build(`post-object ${locked} -d out`);
  assert.equal(events.find(({ type }) => type === 'result').id, locked);
  await rig.ok('check');

  rig.values({ forms: [named('', 'plain'), named('+commit-054d5983', 'exact'), user] });
  assert.equal(await get(id('User')), 'exact\n');
});

test('the order of precommands and outputs makes no conflict, unless they are sequential', async (t) => {
  const copy = (paths, more) =>
    form('A', {
      precommands: { private: paths.map((path) => asset(path, `-f \${SLOT.request}/${path}`)), ...more },
      paths,
    });
  const rig = project(t, [copy(['a', 'b'])], { a: 'a', b: 'b' });
  await rig.values({ forms: [copy(['b', 'a'])] }, 'other.values.json').ok(object('A', '-d out'));
  assert.deepEqual(rig.tree('out'), { a: 'a', b: 'b' });
  // The canonical form keeps the order, as the specification's does.
  assert.match((await rig.ok('canonical other.values.json')).stdout, /"private":\["[^"]*-p b /);

  await rig.values({ forms: [copy(['a'])] }, 'other.values.json').fails(object('A'), /defined twice/);
  rig.values({ forms: [copy(['b', 'a'], { sequential: true })] }, 'other.values.json');
  await rig.fails(object('A'), /defined twice/);
});

test('what belongs to a later dk is named as such', async (t) => {
  const later = /belongs to a later dialect of dk/;
  const rig = new Rig(t);
  const commands = { ...form('A', {}), function: { commands: [['true']] } };
  const { stderr } = await rig.values({ forms: [commands] }).fails(object('A'), later);
  assert.match(stderr, /^error: `function\.commands`.*\n.*values\.jsonc:\d+/);
  assert.equal(stderr.match(/^error:/gm).length, 1);
  await rig.values({ min_dk_version: '2.5' }).fails('list', later);
  for (const precommand of [
    `run-function ${id('B')} -d b`,
    `get-object ${id('B')} -s \${SLOTNAME.target_abi} -d b`,
  ])
    await rig.values({ forms: [form('A', { precommands: [precommand] })] }).fails(object('A'), later);

  const declaring = 'function rules.Later() return { declareoutput = { return_objects = {} } } end';
  await rig.write({ 'values.lua': script(declaring) }).fails(`post-object ${rule('Later')}`, later);

  rig.values({}).write({ 'dk.u': '' });
  await rig.fails(object('Imported'), /dk\.u belongs to a later dialect[^]*no form is named/);
  assert.match((await rig.ok('check')).stderr, later);
});
