// A large directory reaches a step as a parcel. The step must not be able to tell.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { needsPrograms } from '../rig.js';
import { Project } from './project.js';

const files = Object.fromEntries(Array.from({ length: 510 }, (_, n) => [`data/${n % 5}/f${n}`, `${n}`]));
const made = `command { name = "made", inputs = "data/**", script = [[
  cp -r data/* "$OUT"; cd "$OUT"; mkdir bin empty; ln -s ../0/f0 1/link
  printf '#!/bin/sh\\necho mine\\n' >bin/uname; chmod +x bin/uname ]] }`;
const survey = `{ find ./ -printf '%p %y %m %T@ %l\\n' | sort; find ./ -type f | sort | xargs sha256sum; } >"$OUT/seen"`;
const command = (name, fields, script) => `command { name = "${name}", ${fields}, script = [[${script}]] }`;
const sealed = (rig) => {
  const top = join(rig.home, 'cache/workspaces');
  const seals = fs.readdirSync(top).map((name) => join(top, name, 'parcels/seals'));
  return seals.flatMap((file) =>
    fs.existsSync(file) ? JSON.parse(fs.readFileSync(file)).map(([path]) => path) : [],
  );
};

const misdeeds = [
  'true',
  'echo more >>made/0/f0; rm data/1/f1',
  'printf 9 >made/2/f2; touch -d 2000-01-01 made/2/f2; chmod 777 data/3',
  'touch made/empty/new data/4/new; ln -sfn nowhere made/1/link',
  'mv made moved; ln -s moved made; mv data/0 swap; mv data/1 data/0; mv swap data/1',
  'rm -r made data; touch made',
  'true',
];

for (const flag of ['', '--sandbox']) {
  const options = flag ? needsPrograms('bwrap') : {};
  test(`a step sees what it would file by file, whatever the last one did ${flag}`, options, async (t) => {
    const rig = new Project(t, '', files);
    const inputs = 'inputs = { "source", ":made", "data/**" }';
    for (const [round, misdeed] of misdeeds.slice(0, flag ? 3 : undefined).entries()) {
      // A script that uses its arguments is given every name, and so no parcel.
      const lines = [
        made,
        command('whole', inputs, `${survey}; ${misdeed}`),
        command('listed', inputs, `: "$1"; ${survey}`),
      ];
      rig.lua(lines.join('\n')).write({ source: `${round}` });
      if (round === 3) rig.write({ 'data/2/f7': 'edited' }).remove('data/3/f8');
      await rig.ok(`${flag} build`.trim());
      assert.equal(rig.read('out/debug/whole/seen'), rig.read('out/debug/listed/seen'), `round ${round}`);
    }
    assert.ok(['project/made', 'project/data'].every((path) => sealed(rig).includes(path)));
  });
}

test('a parcel is a tool, is explained, and is cached in another checkout', async (t) => {
  const lua = `${made}\n${command('use', 'tools = ":made"', 'uname >"$OUT/said"')}`;
  const rig = new Project(t, lua, files);
  assert.deepEqual(await rig.ran(), ['run made', 'run use']);
  assert.equal(rig.read('out/debug/use/said'), 'mine\n');
  assert.ok(sealed(rig).includes('tools/made'));
  assert.deepEqual(await new Project(t, lua, files, { home: rig.home, name: 'other' }).ran(), []);
  assert.match((await rig.write({ 'data/0/f0': 'x' }).ok('--explain build')).stderr, /input made changed/);
  await rig.ok('verify build');
});

test('what else lies in a large directory is given too, or is refused if it differs', async (t) => {
  const use = command('use', 'inputs = { ":made", "made/*" }', 'cat made/own made/0/f5 >"$OUT/both"');
  const rig = new Project(t, `${made}\n${use}`, { ...files, 'made/own': 'own ' });
  await rig.ok('build');
  assert.equal(rig.read('out/debug/use/both'), 'own 5');
  await rig.write({ 'made/bin': '' }).fails('build', /would have two different things at made\/bin/);
});

test('a plugin that taps `execute` and knows of no parcels is shown every input', async (t) => {
  const rig = new Project(t, command('use', 'inputs = "data/**"', 'ls data >"$OUT/names"'), {
    ...files,
    'formwork.config.jsonc': '{ "plugins": { "./count.mjs": {} } }',
    'count.mjs': `export default () => ({ name: 'count', apply: (host) =>
      host.hooks.execute.tap('count', ({ inputs }) => void console.error(inputs.length, 'inputs')) });`,
  });
  assert.match((await rig.ok('build')).stderr, /^510 inputs$/m);
});
