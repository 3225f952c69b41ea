import assert from 'node:assert/strict';
import fs from 'node:fs';
import { test } from 'node:test';
import { repository, Rig } from '../rig.js';
import { env } from './npm.js';

/** A git repository with the files of this checkout, committed or not. */
async function newClone(t) {
  const rig = new Rig(t, { name: 'clone' });
  const files = await rig.sh(`git -C '${repository}' ls-files --cached --others --exclude-standard`, { env });
  for (const file of files.trim().split('\n'))
    if (fs.existsSync(`${repository}/${file}`)) rig.copy(file, file);
  await rig.sh(
    'git init -q && git add -A && git -c user.name=test -c user.email=test@example.com commit -qm copy',
    { env },
  );
  return rig;
}

async function expectWorking(t, specifier) {
  const rig = new Rig(t).write({ 'package.json': { private: true } }).copy('examples/hello', 'hello');
  await rig.sh(`npm install --prefer-offline '${specifier}'`, { env });
  assert.ok(!rig.exists('node_modules/@formwork'));
  const formwork = 'node_modules/.bin/formwork';
  const built = await rig.sh(
    `${formwork} -C hello get-object OurHello_Std.Greeting@1.0.0 -s Release.Agnostic -m greeting.txt`,
  );
  assert.match(built, /^Hello, world!$/m);
  // These load packages and data files from outside the bundle.
  rig.write({ 'sum.lua': 'print(40 + 2)' });
  for (const runtime of ['fengari', 'wasmoon']) {
    assert.match(await rig.sh(`${formwork} --lua-runtime ${runtime} lua sum.lua`), /42/);
  }
  assert.match(
    await rig.sh(`mkdir new && ${formwork} -C new init >/dev/null 2>&1 && ${formwork} -C new list`),
    /FormworkStd_Rules|Our/,
  );
}

test('a new clone starts, and its packed root package installs elsewhere', async (t) => {
  const clone = await newClone(t);
  assert.match(await clone.sh('npm start 2>&1', { env }), /1 ran[^]*0 ran, 1 cached[^]*Hello, world!/);
  assert.equal(await clone.sh('git status --porcelain'), '');
  const tarball = (await clone.sh('npm pack --silent', { env })).trim().split('\n').at(-1);
  await expectWorking(t, clone.path(tarball));
});

test('the root package installs from a git URL', async (t) => {
  await expectWorking(t, `git+file://${(await newClone(t)).directory}`);
});
