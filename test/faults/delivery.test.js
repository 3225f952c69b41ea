import assert from 'node:assert/strict';
import fs from 'node:fs';
import { test } from 'node:test';
import { copiesIn } from '../delivery/deliverer.js';
import { Rig, shellForm } from '../rig.js';
import { get, id, tick } from './project.js';

/** Has the form `Files` make these files, each holding its own path. */
function making(rig, paths) {
  const script = `cd $OUT; for f in ${paths.join(' ')}; do mkdir -p $(dirname $f); printf $f >$f; done`;
  return rig.values({ forms: [shellForm(id('Files'), script, { paths })] });
}

const holding = (...paths) => Object.fromEntries(paths.map((path) => [path, path]));
const entries = (rig, directory) => fs.readdirSync(rig.path(directory), { recursive: true }).sort();

test("fault 1: a file dropped from the object leaves the directory, and the user's own stay", async (t) => {
  const rig = making(new Rig(t), ['keep', 'drop', 'gone/deep/drop', 'shared/drop']);
  await rig.ok(get('Files'));
  rig.write({ 'out/mine': 'mine', 'out/shared/mine': 'shared/mine' });
  await making(rig, ['keep']).ok(get('Files'));
  assert.deepEqual(rig.tree('out'), holding('keep', 'mine', 'shared/mine'));
  assert.deepEqual(entries(rig, 'out'), ['keep', 'mine', 'shared', 'shared/mine']);
});

test('fault 1: a file may become a directory and a file again', async (t) => {
  const rig = new Rig(t);
  for (const path of ['x', 'x/y/z', 'x']) {
    await making(rig, [path]).ok(get('Files'));
    assert.deepEqual(rig.tree('out'), holding(path));
  }
});

test('fault 1: a dropped file that the user has edited is theirs, and stays', async (t) => {
  const rig = making(new Rig(t), ['keep', 'drop']);
  await rig.ok(get('Files'));
  await making(rig.write({ 'out/drop': 'work of mine' }), ['keep']).ok(get('Files'));
  assert.deepEqual(rig.tree('out'), { drop: 'work of mine', keep: 'keep' });
});

test('fault 1: a directory is the same under any name for it', async (t) => {
  const rig = new Rig(t);
  fs.symlinkSync('out', rig.path('link'));
  await tick();
  for (const [name, directory] of [
    ['a', 'out'],
    ['b', 'link'],
    ['a', 'out'],
  ]) {
    await making(rig, [name]).ok(get('Files', `-d ${directory}`));
    assert.deepEqual(rig.tree('out'), holding(name));
  }
});

test('fault 2: delivered files that were deleted or edited are restored, and nothing reruns', async (t) => {
  const paths = ['bin/tool', 'deleted', 'edited', 'linked', 'untouched'];
  const rig = making(new Rig(t), paths).write({ mine: 'mine' });
  await rig.ok(get('Files'));
  const untouched = fs.statSync(rig.path('out/untouched'));
  const { mtime } = fs.statSync(rig.path('out/edited'));
  rig.write({ 'out/edited': 'EDITED' });
  fs.utimesSync(rig.path('out/edited'), mtime, mtime);
  fs.chmodSync(rig.path('out/bin/tool'), 0o644);
  for (const path of ['out/deleted', 'out/linked']) rig.remove(path);
  fs.symlinkSync('../mine', rig.path('out/linked'));

  const { ran, events } = await rig.build(get('Files'));
  assert.deepEqual([ran, rig.tree('out')], [[], holding(...paths)]);
  const copies = copiesIn(events.flatMap(({ diagnostic }) => diagnostic ?? []));
  assert.deepEqual(Object.keys(copies), ['edited', 'linked']);
  assert.deepEqual([rig.read(copies.edited), fs.readlinkSync(copies.linked)], ['EDITED', '../mine']);
  fs.accessSync(rig.path('out/bin/tool'), fs.constants.X_OK);
  assert.equal(rig.read('mine'), 'mine');
  assert.equal(fs.statSync(rig.path('out/untouched')).ctimeMs, untouched.ctimeMs);
});

test('fault 2: so is a single file', async (t) => {
  const rig = making(new Rig(t), ['one']);
  await rig.ok(get('Files', '-m one -f file'));
  assert.deepEqual((await rig.write({ file: 'two' }).build(get('Files', '-m one -f file'))).ran, []);
  assert.equal(rig.read('file'), 'one');
});

const onLinux = { skip: process.platform !== 'linux' && 'other systems refuse such a name' };

test('an output whose name is not UTF-8 is refused, not left out', onLinux, async (t) => {
  const script = `mkdir $OUT/out; : >$OUT/out/plain; : >$OUT/out/caf$(printf '\\351')`;
  const rig = new Rig(t).values({ forms: [shellForm(id('Files'), script)] });
  await rig.fails(get('Files'), /out\/caf.* not UTF-8/);
});

test('fault 1: a dropped file that is gone already leaves no empty directory in the way', async (t) => {
  const rig = making(new Rig(t), ['x/y/z', 'w/y/z']);
  await rig.ok(get('Files'));
  for (const path of ['out/x/y/z', 'out/w/y']) rig.remove(path);
  await making(rig, ['x']).ok(get('Files'));
  assert.deepEqual(entries(rig, 'out'), ['x']);
});

test('fault 1: nothing is removed through a link that the user has put in place of a directory', async (t) => {
  const rig = making(new Rig(t), ['keep', 'x/y/z', 'x/empty/z']);
  await rig.ok(get('Files'));
  rig.remove('out/x/empty/z');
  fs.renameSync(rig.path('out/x'), rig.path('mine'));
  fs.symlinkSync('../mine', rig.path('out/x'));
  await making(rig, ['keep']).ok(get('Files'));
  assert.deepEqual(entries(rig, 'mine'), ['empty', 'y', 'y/z']);
});
