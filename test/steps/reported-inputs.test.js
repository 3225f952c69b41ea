import assert from 'node:assert/strict';
import fs from 'node:fs';
import { dirname, join } from 'node:path';
import { test } from 'node:test';
import { Gate } from '../faults/gate.js';
import { bounded, filesUnder } from '../faults/project.js';
import { needsPrograms } from '../rig.js';
import { StepRig } from './step-rig.js';

const depfile = 'out/deps';
const reading = (path, then = ':') => ({
  script: `cat ${path} >$OUT/text; echo "text: ${path} $PWD/own relative" >$OUT/deps; ${then}`,
  depfile,
});
const text = ({ ran, outputs }) => [ran, outputs['out/text']];

test('a reported file is checked by content, and each content keeps its result', async (t) => {
  const rig = new StepRig(t);
  const header = rig.outside('header', 'one');
  assert.deepEqual((await rig.step(reading(header))).outputs, { 'out/text': 'one' });
  rig.outside('header', 'one');
  assert.deepEqual(text(await rig.step(reading(header))), [false, 'one']);
  rig.outside('header', 'two');
  const changed = await rig.step(reading(header));
  assert.deepEqual([...text(changed), changed.reasons], [true, 'two', [`reported file ${header} changed`]]);
  rig.outside('header', 'one');
  assert.deepEqual(text(await rig.step(reading(header))), [false, 'one']);
  fs.rmSync(header);
  await rig.fails(rig.command(reading(header), '--explain'), /reported file \S+header was removed/);
});

test('headers with odd names are noticed, as gcc reports them', needsPrograms('gcc'), async (t) => {
  const rig = new StepRig(t);
  const names = ['a b', 'a#b', 'a$b', 'a$$b', 'a\\b', 'a\\ b', 'a:b', 'a: b', 'é\tb', 'end:'];
  const paths = names.map((name) => rig.outside(`sdk/${name}`, 'old\n'));
  const step = {
    script: 'gcc -E -P -MD -MP -MF $OUT/deps main.c -o $OUT/text',
    files: { 'main.c': paths.map((path) => `#include "${path}"\n`).join('') },
    depfile,
  };
  assert.deepEqual((await rig.step(step)).warnings, []);
  assert.equal((await rig.step(step)).ran, false);
  for (const name of names) rig.outside(`sdk/${name}`, 'new\n');
  const { reasons, outputs } = await rig.step(step);
  assert.deepEqual(reasons, paths.map((path) => `reported file ${path} changed`).sort());
  assert.equal(outputs['out/text'], 'new\n'.repeat(names.length));
});

test('machines that report other files do not evict each other from a shared cache', async (t) => {
  const first = new StepRig(t);
  const [a, b] = [first.outside('a', 'A'), first.outside('b', 'B')];
  const step = {
    script: `f=${a}; [ -e $f ] || f=${b}; cat $f >$OUT/text; echo "text: $f" >$OUT/deps`,
    depfile,
  };
  const second = first.partner(t);
  assert.deepEqual(text(await first.step(step)), [true, 'A']);
  fs.rmSync(a);
  assert.deepEqual(text(await second.step(step)), [true, 'B']);
  assert.deepEqual(text(await first.partner(t).step(step)), [false, 'B']);
  first.outside('a', 'A');
  first.outside('b', 'other');
  assert.deepEqual(text(await first.partner(t).step(step)), [false, 'A']);

  for (const file of filesUnder(first.env.SHARED).filter((each) => each.endsWith('.trace')))
    fs.writeFileSync(file, fs.readFileSync(file, 'utf8').replace('"key"', ' "key"'));
  const { ran, warnings } = await first.partner(t).step(step);
  assert.deepEqual([ran, /no trusted key signed/.test(warnings[0])], [true, true]);
});

test("a reported file of the project is checked in each checkout's own copy", async (t) => {
  const tool = '#!/bin/sh\ncat ${0%/*}/data >$OUT/text; echo "text: ${0%/*}/data" >$OUT/deps';
  const first = new StepRig(t);
  const build = async (data, rig = new StepRig(t, { home: first.home })) => {
    fs.chmodSync(rig.write({ 'bin/tool': tool, 'bin/data': data }).path('bin/tool'), 0o755);
    return text(
      await rig.step({ script: 'tool', depfile }, { env: { PATH: `${rig.path('bin')}:/usr/bin:/bin` } }),
    );
  };
  assert.deepEqual(await build('one', first), [true, 'one']);
  assert.deepEqual(await build('one'), [false, 'one']);
  assert.deepEqual(await build('two'), [true, 'two']);
});

const disturbances = {
  'an edit': (rig) => rig.outside('one/header', 'two'),
  'a swapped link': ({ root }) => {
    fs.rmSync(join(root, 'current'));
    fs.symlinkSync('two', join(root, 'current'));
  },
  'a swapped directory': ({ root }) => {
    fs.renameSync(join(root, 'one'), join(root, 'old'));
    fs.renameSync(join(root, 'two'), join(root, 'one'));
  },
};
for (const [name, disturb] of Object.entries(disturbances)) {
  test(`${name} while the step runs caches nothing`, bounded, async (t) => {
    const rig = new StepRig(t);
    for (const each of ['one', 'two']) rig.outside(`${each}/header`, each);
    fs.symlinkSync('one', join(rig.root, 'current'));
    const gate = new Gate(t, rig);
    const step = reading(join(rig.root, 'current/header'), gate.wait);
    const running = rig.step(step);
    await gate.reached;
    disturb(rig);
    gate.open();
    assert.match((await running).warnings[0], /header changed while work ran, so the result is not cached/);
    gate.remove();
    assert.deepEqual(text(await rig.step(step)), [true, 'two']);
  });
}

test('a depfile that is missing or malformed is an error, and one that names no file caches nothing', async (t) => {
  const rig = new StepRig(t);
  const fails = (step, pattern) => rig.fails(rig.command({ depfile, ...step }), pattern);
  await fails({ script: ':' }, /work did not write its depfile out\/deps[^]*-MD -MF/);
  await fails({ script: ': >deps', depfile: 'deps' }, /must be one of the step's outputs/);
  await fails({ script: ':', depfile: '../deps' }, /leads outside/);
  await fails({ script: 'printf "a: b\\nc d\\n" >$OUT/deps' }, /out\/deps, line 2: a rule has no colon/);
  const step = { script: `echo "a: ${rig.root}/absent" >$OUT/deps`, depfile };
  assert.match((await rig.step(step)).warnings[0], /absent, which cannot be found/);
  assert.equal((await rig.step(step)).ran, true);
});

test('relative paths start in the working directory, and may climb out of the action', async (t) => {
  const rig = new StepRig(t);
  const header = rig.outside('header', 'one');
  const step = {
    ...reading(`../own ${'../'.repeat(30)}${header.slice(1)}`),
    files: { own: '' },
    directory: 'sub',
  };
  assert.deepEqual((await rig.step(step)).warnings, []);
  rig.outside('header', 'two');
  assert.deepEqual(text(await rig.step(step)), [true, 'two']);
});

test('a verbatim result keeps the directory that held only the depfile', async (t) => {
  const step = { script: 'mkdir $OUT/d; echo a: >$OUT/d/deps', depfile: 'out/d/deps', verbatim: true };
  assert.deepEqual((await new StepRig(t).step(step)).outputs, { 'out/d': 'directory' });
});

test(
  'in the sandbox, what it shows of this machine counts, and its own files do not',
  needsPrograms('bwrap'),
  async (t) => {
    const rig = new StepRig(t, { flags: ['--sandbox'] });
    const sdk = dirname(rig.outside('sdk/header', 'one'));
    fs.mkdirSync(join(sdk, 'lib'));
    rig.write({ 'formwork.config.jsonc': { plugins: { 'exec-bwrap': { options: { readOnly: [sdk] } } } } });
    const step = {
      script: `: >/tmp/own; cat ${sdk}/header >$OUT/text; echo "a: ${sdk}/lib/../header /tmp/own /etc/passwd /build/x" >$OUT/deps`,
      depfile,
    };
    assert.deepEqual((await rig.step(step)).warnings, []);
    assert.equal((await rig.step(step)).ran, false);
    rig.outside('sdk/header', 'two');
    assert.deepEqual(text(await rig.step(step)), [true, 'two']);
  },
);
