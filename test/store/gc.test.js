import assert from 'node:assert/strict';
import fs from 'node:fs';
import { dirname, join } from 'node:path';
import { test } from 'node:test';
import { content, serve } from '../../packages/fetch/test/servers.js';
import { defineBundle, id, pin } from '../assets/project.js';
import { Rig, shellForm } from '../rig.js';
import {
  age,
  contentOf,
  get,
  isCached,
  json,
  stored,
  storedBytes,
  variant,
  variants,
  withCap,
} from './variants.js';

test('--max-size removes the least recently used, each trace with its values', async (t) => {
  const rig = variants(t, 4);
  for (const number of [0, 1, 2, 3]) await rig.ok(get(number));
  assert.ok(await isCached(rig, 0));
  const before = stored(rig);
  const planned = await json(rig, 'gc --max-size 270kB --dry-run');
  assert.deepEqual(stored(rig), before);

  const done = await json(rig, 'gc --max-size 270kB');
  assert.deepEqual(done, { ...planned, dryRun: false });
  assert.deepEqual([done.removed.values, done.removed.traces], [2, 2]);
  assert.ok(storedBytes(rig) <= 270_000);
  await rig.ok('store check');
  for (const [number, cached] of [
    [0, true],
    [3, true],
    [1, false],
    [2, false],
  ]) {
    assert.equal(await isCached(rig, number), cached, `variant ${number}`);
  }
});

test('a value stays while any trace needs it', async (t) => {
  const forms = [0, 1].map((number) => shellForm(variant(number), `echo same > $OUT/out # ${number}`));
  const rig = new Rig(t).values({ forms });
  await rig.ok(get(0));
  await rig.ok(get(1));
  age(rig, 10);
  fs.rmSync(join(rig.home, 'cache/graphs'), { recursive: true });
  // `out` is right already, so this reads the trace and not the value.
  await rig.ok(get(1));
  fs.rmSync(join(rig.home, 'cache/graphs'), { recursive: true });
  const { removed } = await json(rig, 'gc --older-than 1w');
  assert.deepEqual([removed.values, removed.traces], [0, 1]);
  assert.ok(await isCached(rig, 1));
});

test('--older-than counts a build that had nothing to do as a use', async (t) => {
  const rig = variants(t, 2);
  for (const number of [0, 1, 0]) await rig.ok(get(number, `out${number}`));
  age(rig, 10);
  assert.equal((await json(rig, 'gc --older-than 11d')).freed, 0);
  await rig.ok(get(0, 'out0'));
  await rig.ok('gc --older-than 9d');
  assert.deepEqual([await isCached(rig, 0), await isCached(rig, 1)], [true, false]);
});

test('a download, which no trace names, is kept by its own use', async (t) => {
  const mirror = await serve(t, content('text'));
  const rig = defineBundle(new Rig(t), [mirror.url], { file: pin('text') });
  await rig.ok(`get-asset ${id} -p file -f a`);
  age(rig, 10);
  await rig.ok(`get-asset ${id} -p file -f b`);
  await rig.ok('gc --older-than 1d');
  await rig.ok(`--offline get-asset ${id} -p file -f c`);
  await rig.ok('gc --older-than 0s');
  await rig.fails(`--offline get-asset ${id} -p file -f d`, /--offline/);
});

test('after everything is collected, builds are right and old deliveries are still cleaned up', async (t) => {
  const form = (names) =>
    shellForm(variant(0), `for name in ${names}; do echo $name > $OUT/$name; done`, {
      paths: names.split(' '),
    });
  const rig = new Rig(t).values({ forms: [form('a b')] });
  await rig.ok(get(0));
  assert.equal((await json(rig, 'gc --max-size 0')).left, 0);
  assert.deepEqual(
    ['values', 'traces', 'cache/graphs', 'cache/history'].map((each) => stored(rig, each).length),
    [0, 0, 0, 0],
  );
  await rig.values({ forms: [form('a')] }).ok(get(0));
  assert.deepEqual(rig.tree('out'), { a: 'a\n' });
});

test('with no limit only debris goes, and never a file that is not ours', async (t) => {
  const rig = variants(t, 1);
  await rig.ok(get(0));
  const [shard, view] = [dirname(stored(rig, 'values')[0]), join(rig.home, 'cache/views/0123/file')];
  const [abandoned, recent] = [join(shard, '.formwork-1-a-0.tmp'), join(shard, '.formwork-2-a-0.tmp')];
  const foreign = ['values/notes.txt', 'values/v2/00/a', 'keys/build.sec', 'data/trust'].map((path) =>
    join(rig.home, path),
  );
  foreign.push(join(shard, 'notes.txt'));
  rig.write(Object.fromEntries([abandoned, view, ...foreign].map((path) => [path, 'text'])));
  age(rig, 1);
  rig.write({ [recent]: 'text' });
  assert.match((await rig.ok('gc')).stdout, /Removed 0 values, 0 traces and 1 other item[^]*--max-size/);
  assert.deepEqual([abandoned, recent, view].map(fs.existsSync), [false, true, true]);
  await rig.ok('gc --max-size 0');
  assert.equal(fs.existsSync(dirname(view)), false);
  assert.ok(foreign.every(fs.existsSync));
});

test('beside a running build, all that its project stands on stays', async (t) => {
  const rig = variants(t, 2);
  await rig.ok(get(0));
  await variants(t, 2, { home: rig.home }).ok(get(1));
  age(rig, 10);
  await rig.sh('mkfifo started proceed');
  const script = `echo > ${rig.path('started')}; cat ${rig.path('proceed')}; cp in/out $OUT/out`;
  rig.values(
    { forms: [shellForm(variant(9), script, { precommands: [get(0, 'in')] })] },
    'slow.values.jsonc',
  );
  const running = rig.build(get(9, 'slow'));
  await rig.sh('cat started');
  const collected = await json(rig, 'gc --max-size 0');
  await rig.sh(': > proceed');
  assert.deepEqual((await running).ran, [variant(9)]);
  assert.deepEqual([collected.running, collected.removed.values, rig.read('slow/out')], [1, 1, contentOf(0)]);
  assert.deepEqual([await isCached(rig, 0), await isCached(rig, 1)], [true, false]);
});

test('builds are right while collections run over and over', async (t) => {
  const rig = variants(t, 3);
  const precommands = [0, 1, 2].map((number) => get(number, `in${number}`));
  rig.values(
    { forms: [shellForm(variant(9), 'cat in*/out > $OUT/out', { precommands })] },
    'join.values.jsonc',
  );
  const stop = new AbortController();
  const collecting = (async () => {
    while (!stop.signal.aborted) await rig.ok('gc --max-size 0');
  })();
  try {
    for (let round = 0; round < 5; round++) {
      await rig.ok(get(9, `out${round}`));
      assert.equal(rig.read(`out${round}/out`), [0, 1, 2].map(contentOf).join(''));
    }
  } finally {
    stop.abort();
    await collecting;
  }
  await rig.ok('store check');
});

test('fault 23: 100 variants under a cap: the cap holds, and the newest still hits', async (t) => {
  const rig = withCap(variants(t, 100), '2MB');
  // Most of the builds share one process, which is far quicker. It prints the size of the home after each.
  rig.write({
    'each.mjs': `import fs from 'node:fs';
    const home = process.env.FORMWORK_HOME;
    const size = () => fs.readdirSync(home, { recursive: true }).map((path) => fs.statSync(home + '/' + path))
      .reduce((sum, stats) => sum + (stats.isFile() ? stats.size : 0), 0);
    async function run({ engine, args, terminal }) {
      for (const line of args) await engine.run(line.split(' ')).then(() => terminal.write(size() + '\\n'));
    }
    export default () => ({ name: 'each', apply: (host) => host.provide(Symbol.for('formwork.command'), { name: 'each', summary: '', run }) });`,
  });
  const { stdout, stderr } = await rig.ok([
    '-v',
    '--plugin',
    './each.mjs',
    'each',
    ...Array.from({ length: 95 }, (_, number) => get(number)),
  ]);
  const sizes = stdout.trim().split('\n').map(Number);
  for (let number = 95; number < 100; number++)
    await rig.ok(get(number)).then(() => sizes.push(storedBytes(rig)));
  assert.equal(sizes.length, 100);
  assert.ok(Math.max(...sizes) <= 2e6, sizes.join());
  const scans = stderr.split('measured the store').length - 1;
  assert.ok(scans > 0 && scans < 40, `${scans} scans`);
  await rig.ok('store check');
  assert.deepEqual(
    [await isCached(rig, 99), await isCached(rig, 90), await isCached(rig, 0)],
    [true, true, false],
  );
});

test('the cap counts what uncapped projects add, and survives a damaged estimate', async (t) => {
  const capped = withCap(variants(t, 6), 300_000);
  const other = variants(t, 6, { home: capped.home });
  await capped.ok(get(0));
  for (const number of [1, 2, 3]) await other.ok(get(number));
  await capped.ok(get(4));
  assert.ok(storedBytes(capped) <= 300_000);
  await other.ok(get(0));
  for (const path of stored(capped, 'cache/usage')) fs.truncateSync(path, 9);
  await capped.ok(get(5));
  assert.ok(storedBytes(capped) <= 300_000);
});

test('a build larger than the cap is kept with a warning, and plain gc applies the cap', async (t) => {
  const rig = withCap(variants(t, 1), '50K');
  assert.match((await rig.ok(get(0))).stderr, /warning: this build alone needs .* the cap is 50.0 KiB/);
  assert.ok(await isCached(rig, 0));
  assert.equal((await json(rig, 'gc')).removed.values, 1);
});

test('a size or an age that makes no sense is refused, and nothing is removed', async (t) => {
  const rig = variants(t, 1);
  await rig.ok(get(0));
  await rig.fails('gc --max-size lots', /`lots` is not a size/, { code: 2 });
  await rig.fails('gc --max-size=', /is not a size/, { code: 2 });
  await rig.fails('gc --max-size 0 --older-than 30', /`30` is not an age/, { code: 2 });
  assert.ok(await isCached(rig, 0));
  await withCap(rig, '10 gigs').fails('gc', /maxSize[^]*"500MB"/);
});
