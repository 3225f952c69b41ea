import assert from 'node:assert/strict';
import fs from 'node:fs';
import { dirname, join } from 'node:path';
import { test } from 'node:test';
import { needsPrograms } from '../rig.js';
import { StepRig } from './step-rig.js';

const says = (word) => `#!/bin/sh\nprintf ${word}`;
const onPath = (...directories) => ({ env: { PATH: [...directories, '/usr/bin:/bin'].join(':') } });
const gen = { script: 'gen >$OUT/text' };
const text = ({ ran, outputs }) => [ran, outputs['out/text']];

for (const flags of [[], ['--sandbox']]) {
  const [where, options] = flags.length > 0 ? [' in the sandbox', needsPrograms('bwrap')] : ['', {}];
  const project = (t) => {
    const rig = new StepRig(t, { flags });
    const [early, late] = ['early', 'late'].map((name) => dirname(rig.outside(`${name}/unused`, says(''))));
    const readOnly = [early, late];
    if (flags.length > 0)
      rig.write({ 'formwork.config.jsonc': { plugins: { 'exec-bwrap': { options: { readOnly } } } } });
    return { rig, early, late };
  };

  test(`a script's program counts when it appears, changes or is shadowed${where}`, options, async (t) => {
    const { rig, early, late } = project(t);
    const step = { script: '(gen || printf none) >$OUT/text' };
    const build = () => rig.step(step, onPath(early, late));
    assert.deepEqual(text(await build()), [true, 'none']);
    rig.outside('late/gen', says('one'));
    assert.deepEqual(text(await build()), [true, 'one']);
    rig.outside('late/gen', says('two'));
    assert.deepEqual((await build()).reasons, ['tool gen changed']);
    rig.outside('late/gen', says('two'));
    assert.deepEqual(text(await rig.step(step, onPath(rig.root, late))), [false, 'two']);
    rig.outside('early/gen', says('three'));
    assert.deepEqual(text(await build()), [true, 'three']);
  });

  test(`a program among the inputs shadows the host's${where}`, options, async (t) => {
    const { rig, late } = project(t);
    const build = async (PATH, version) => {
      rig.outside('late/gen', says(version));
      return text(
        await rig.step({ ...gen, files: { 'bin/gen': says('own') }, environment: { PATH } }, onPath(late)),
      );
    };
    assert.deepEqual(await build('\0root\0/bin:\0path\0', 'one'), [true, 'own']);
    assert.deepEqual(await build('\0root\0/bin:\0path\0', 'two'), [false, 'own']);
    assert.deepEqual(await build('\0path\0:\0root\0/bin', 'one'), [true, 'one']);
    assert.deepEqual(await build('\0path\0:\0root\0/bin', 'two'), [true, 'two']);
  });
}

test('the same bytes at another path are another program, even behind one link', async (t) => {
  const rig = new StepRig(t);
  const launcher = rig.outside('one/gen', '#!/bin/sh\ncat "${0%/*}/version"');
  for (const each of ['one', 'two']) rig.outside(`${each}/version`, each);
  fs.linkSync(launcher, join(rig.root, 'two/gen'));
  const current = join(rig.root, 'current');
  for (const each of ['one', 'two']) {
    fs.rmSync(current, { force: true });
    fs.symlinkSync(each, current);
    assert.deepEqual(text(await rig.step(gen, onPath(current))), [true, each]);
  }
  assert.deepEqual(text(await rig.step(gen, onPath(dirname(launcher)))), [false, 'one']);
});

test('a program in the project is the same in every checkout', async (t) => {
  const first = new StepRig(t);
  const ran = [];
  for (const rig of [first, new StepRig(t, { home: first.home, name: 'elsewhere' })]) {
    fs.chmodSync(rig.write({ 'bin/gen': says('one') }).path('bin/gen'), 0o755);
    ran.push((await rig.step(gen, onPath(rig.path('bin')))).ran);
  }
  assert.deepEqual(ran, [true, false]);
});
