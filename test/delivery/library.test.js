import assert from 'node:assert/strict';
import fs from 'node:fs';
import { test } from 'node:test';
import { tick } from '../faults/project.js';
import { Rig } from '../rig.js';
import { listingOf, toolchain } from '../trees.js';
import { copiesIn, delivering } from './deliverer.js';

function project(t) {
  const rig = new Rig(t);
  const ok = async (work, key) => {
    const outcome = await delivering(rig, work, key);
    assert.equal(outcome.error, undefined);
    return outcome;
  };
  return {
    rig,
    ok,
    put: (...args) => ok(({ deliver }) => deliver(...args)),
    refusal: async (...args) => (await delivering(rig, ({ deliver }) => deliver(...args))).error,
    listing: (path = 'out') => listingOf(rig.path(path)),
  };
}

test('a verbatim tree arrives exactly, is skipped while unchanged, and is restored', async (t) => {
  const { rig, ok, listing } = project(t);
  const tree = { ...toolchain, 'new\nline': 'x', mine: '-> ../mine', 'tool.exe': 'plain' };
  const { mtimeMs } = fs.statSync(rig.write({ mine: 'mine' }).path('mine'));
  const build = () => ok(({ deliver }) => deliver('A', 'out', tree), 'key');
  await build();
  assert.deepEqual([listing(), fs.statSync(rig.path('mine')).mtimeMs], [tree, mtimeMs]);
  assert.ok((await build()).skipped);
  rig.write({ mine: 'the target is not observed' });
  assert.ok((await build()).skipped);
  for (const path of ['out/links/loop', 'out/empty/deep', 'out/configure']) {
    rig.remove(path);
    assert.deepEqual([(await build()).warnings, listing()], [[], tree]);
  }
});

test('a verbatim file says itself whether it is executable', async (t) => {
  const { ok, listing } = project(t);
  await ok(async ({ shell, task }) => {
    const value = { kind: 'blob', blob: await task.build.store.putBytes('x') };
    await shell.deliver(task, { ...value, verbatim: true, executable: true }, { file: 'out/a', owner: 'A' });
    await shell.deliver(task, { ...value, verbatim: true }, { file: 'out/bin/b' });
    await shell.deliver(task, value, { file: 'out/bin/c' });
  });
  assert.deepEqual(listing(), { a: '*x', 'bin/b': 'x', 'bin/c': '*x' });
});

test('a path changes from any kind to any other, and nothing goes through a link', async (t) => {
  const { rig, put, listing } = project(t);
  rig.write({ 'outside/y': 'y' });
  const kinds = [
    { x: 'f' },
    { x: '-> ../outside' },
    { x: '-> x' },
    { x: '/' },
    { 'x/y': 'y' },
    { 'x/y/z': '/' },
    {},
  ];
  for (const addOnly of [false, true])
    for (const from of kinds)
      for (const to of kinds) {
        rig.remove('out');
        await put('A', 'out', from, { addOnly });
        assert.deepEqual((await put('A', 'out', to, { addOnly })).warnings, []);
        if (!addOnly || to.x?.length > 1) assert.deepEqual(listing(), to);
      }
  assert.deepEqual(listing('outside'), { y: 'y' });
});

test("another delivery's link leads no write outside; one that stays inside is followed", async (t) => {
  const { rig, put, refusal, listing } = project(t);
  rig.write({ 'outside/y': 'y' });
  const first = { away: '-> ../outside', 'lib/a': 'a', lib64: '-> lib' };
  await put('A', 'out', first);
  assert.match(await refusal('B', 'out', { a: 'a', 'away/y': 'z' }), /link that leads outside/);
  assert.match(await refusal('B', 'out/away/new', { y: 'z' }), /link from an earlier delivery/);
  assert.match(
    await refusal('B', 'out', { 'lib/d': '-> ../../outside', 'lib64/d/y': 'z' }),
    /has a link at lib\/d/,
  );
  assert.match(await refusal('B', 'out', { l: '-> ../outside', 'l/y': 'z' }), /has a link at l/);
  assert.match(await refusal('B', 'out', { '../outside/y': 'z' }), /no path inside/);
  assert.deepEqual([listing(), listing('outside')], [first, { y: 'y' }]);
  await put('B', 'out', { 'lib64/b': 'b' });
  assert.deepEqual(listing(), { ...first, 'lib/b': 'b' });
  await put('B', 'out', {});
  assert.deepEqual(listing(), first);
});

test('a file that two owners deliver goes with the last, whichever created it', async (t) => {
  const { rig, put, listing } = project(t);
  await put('A', 'out', { 'd/x': 'x' });
  await put('B', 'out/d', { x: 'x' });
  rig.remove('out/d/x');
  await put('A', 'out', { 'd/x': 'x' });
  await put('A', 'out', {});
  assert.deepEqual(listing(), { 'd/x': 'x' });
  await put('B', 'out/d', {});
  assert.deepEqual(listing('out/d'), {});
});

test("a file written in place of the user's is kept once, stays private, and is never removed", async (t) => {
  const { rig, put, listing } = project(t);
  fs.chmodSync(rig.write({ 'out/a': 'mine', 'out/b': 'b' }).path('out/a'), 0o600);
  const { a, ...others } = copiesIn((await put('A', 'out', { a: 'tidy', b: 'b' })).warnings);
  assert.deepEqual([rig.read(a), others], ['mine', {}]);
  assert.deepEqual((await put('A', 'out', { a: 'tidier', b: 'b' })).warnings, []);
  assert.equal(fs.statSync(rig.path('out/a')).mode & 0o777, 0o600);
  assert.equal(rig.read(copiesIn((await put('B', 'out', { a: 'other' })).warnings).a), 'tidier');
  for (const owner of ['A', 'B']) await put(owner, 'out', {});
  assert.deepEqual(listing(), { a: 'other', b: 'b' });
});

test("hundreds of owners deliver to one directory at once, and none disturbs another's build", async (t) => {
  const { ok, listing } = project(t);
  const owners = Array.from({ length: 200 }, (_, n) => `target ${n}`);
  const all = (files) =>
    ok(({ deliver }) => Promise.all(owners.map((owner) => deliver(owner, 'out/debug', files(owner)))));
  const mine = () => ok(({ deliver }) => deliver('mine', 'out/debug', { mine: 'm', link: '-> mine' }), 'key');
  await mine();
  await all((owner) => ({ [`old/${owner}`]: owner, common: 'c' }));
  assert.deepEqual((await all((owner) => ({ [owner]: owner }))).warnings, []);
  assert.deepEqual(Object.keys(listing('out/debug')).sort(), ['link', 'mine', ...owners].sort());
  assert.ok((await mine()).skipped);
});

test('withdrawing takes back what was created, and says what is left', async (t) => {
  const { rig, ok, put, listing } = project(t);
  const withdraw = async (...args) => (await ok((api) => api.withdraw(...args))).result;
  await put('A', 'out/debug', { 'a/a': 'a', both: 'b', edited: 'e', link: '-> ../../src', none: '/' });
  await put('B', 'out/debug', { both: 'b', 'a/b': 'b', empty: '/' });
  await put('C', 'out/release/deep', { c: 'c' });
  await put('D', '.', { 'out/d': 'd', 'src/d': 'd' });
  rig.write({ 'out/debug/edited': 'mine', 'out/debug/notes': 'notes' });
  fs.mkdirSync(rig.path('out/debug/mine'));
  fs.renameSync(rig.directory, (rig.directory += '-renamed'));

  const kept = [
    { path: 'debug/edited', reason: 'edited' },
    { path: 'debug/notes', reason: 'not-created' },
  ];
  assert.deepEqual(await withdraw('out', (owner) => owner === 'B'), {
    removed: ['d', 'debug/a/a', 'debug/link', 'release/deep/c'],
    kept,
  });
  const users = { 'debug/edited': 'mine', 'debug/mine': '/', 'debug/notes': 'notes' };
  assert.deepEqual(listing(), { ...users, 'debug/a/b': 'b', 'debug/both': 'b', 'debug/empty': '/' });
  assert.deepEqual((await withdraw('out')).removed, ['debug/a/b', 'debug/both']);
  assert.deepEqual(listing(), users);
  for (const path of Object.keys(users)) rig.remove(`out/${path}`);
  await withdraw('out');
  assert.deepEqual([listing('.'), await withdraw('out')], [{ 'src/d': 'd' }, { removed: [], kept: [] }]);
  await put('D', '.', {});
  assert.deepEqual(listing('.'), {});
});

test('an owner that was withdrawn delivers again', async (t) => {
  const { ok, listing } = project(t);
  const build = () => ok(({ deliver }) => deliver('A', 'out', { a: 'a' }), 'key');
  await build();
  await ok(({ withdraw }) => withdraw('out'));
  await build();
  assert.deepEqual(listing(), { a: 'a' });
});

const otherDisk = '/dev/shm';
const hasOtherDisk =
  fs.existsSync(otherDisk) && fs.statSync(otherDisk).dev !== fs.statSync(process.env.TMPDIR ?? '/tmp').dev;

test(
  'records follow a move to another file system, and no copy',
  { skip: !hasOtherDisk && 'needs a second file system' },
  async (t) => {
    const { rig, put, listing } = project(t);
    const there = fs.mkdtempSync(`${otherDisk}/formwork-test-`);
    t.after(() => fs.rmSync(there, { recursive: true }));
    const tree = { changed: 'one', 'd/stale': 's', edited: 'e', link: '-> d' };
    await put('A', 'out', tree);
    await rig.write({ 'out/edited': 'mine' }).sh(`cp -a out ${there}/copy`);
    await put('A', `${there}/copy`, {});
    assert.deepEqual(listing(`${there}/copy`), { ...tree, edited: 'mine' });

    await rig.sh(`mv out ${there}/moved`);
    const { warnings } = await put('A', `${there}/moved`, { changed: 'two' });
    assert.deepEqual(listing(`${there}/moved`), { changed: 'two', edited: 'mine' });
    assert.deepEqual(Object.keys(copiesIn(warnings)), ['d/stale', 'link']);
  },
);

test('in a directory that was restored from an archive, stale files are named and stay', async (t) => {
  const { rig, put, listing } = project(t);
  await put('A', 'out', { changed: 'one', stale: 's' });
  await tick();
  await rig.sh('tar cf out.tar out && rm -r out && tar xf out.tar');
  const { warnings } = await put('A', 'out', { changed: 'two' });
  assert.deepEqual(
    [warnings.map(({ details }) => details), listing()],
    [[['stale']], { changed: 'two', stale: 's' }],
  );
});

test('making a directory again and again leaves few records behind', async (t) => {
  const { rig, put } = project(t);
  for (let n = 0; n < 14; n++) {
    await put('A', 'out', { a: 'a' });
    fs.renameSync(rig.path('out'), rig.path(`old-${n}`));
  }
  assert.equal(fs.readdirSync(`${rig.home}/cache/deliveries-v2`).length, 9);
});
