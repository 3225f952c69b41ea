import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { it } from 'node:test';
import { entryContent, glob, writeTree, sourceFile, sourceTree } from '@formwork/core';
import { memoryStore, testEngine } from '@formwork/testkit';
import { Random } from '../../../test/model/random.js';

/** A project that a shell script lays out. */
async function project(t, script) {
  const engine = await testEngine(t, [memoryStore()]);
  const root = engine.settings.projectDirectory;
  const sh = (text) => execFileSync('sh', ['-ec', text], { cwd: root });
  const warnings = [];
  engine.on((event) => event.type === 'warning' && warnings.push(event.diagnostic.message));
  sh(script);
  const match = (patterns, options) =>
    engine.build(async (task) => glob(task, root, patterns, options).map(({ path }) => path));
  const tree = async (paths, options) =>
    (await engine.build((task) => sourceTree(task, root, paths, options))).map(
      (entry) => entry.path + entryContent(entry).replace(/^[0-9a-f]{64}/, ''),
    );
  return { engine, root, sh, warnings, match, tree };
}

it('matches files, and on request empty directories and other links', async (t) => {
  const { match } = await project(
    t,
    `mkdir -p src/empty src/sub/.git; touch src/a.c src/sub/b.c src/sub/.git/c.c 'k:v.c' 'x\\y.c'; mkfifo src/pipe.c
     ln -s a.c src/link.c; ln -s nowhere 'src/.#a.c'; ln -s . src/self`,
  );
  const excludes = ['**/.git/**'];
  assert.deepEqual(await match(['src/**/*.c'], { excludes }), ['src/a.c', 'src/link.c', 'src/sub/b.c']);
  assert.deepEqual(await match(['k:v.c', 'x\\y.c', 'src/pipe.c', 'src', 'src/self/a.c']), [
    'k:v.c',
    'src/self/a.c',
    'x\\y.c',
  ]);
  assert.deepEqual(await match(['src/*'], { verbatim: true }), [
    'src/.#a.c',
    'src/a.c',
    'src/empty',
    'src/link.c',
    'src/self',
  ]);
  const prune = (path, { outright }) => !outright && /sub$|a\.c$/.test(path);
  assert.deepEqual(await match(['**/*.c'], { prune }), ['k:v.c', 'src/link.c', 'x\\y.c']);
  assert.deepEqual(await match(['src/sub/*.c', '*/a.c'], { prune }), ['src/a.c', 'src/sub/b.c']);
});

it('looks at no file to match it, and lists a directory once for any number of patterns', async (t) => {
  const { engine, root } = await project(
    t,
    'mkdir d; for i in $(seq 100); do : > d/$i.c; done; ln -s 1.c d/l.c',
  );
  const seen = [];
  const watched = (task) => ({
    list: (...args) => (seen.push(args[0]), task.list(...args)),
    stat: (path) => (seen.push(`stat ${path}`), task.stat(path)),
  });
  const patterns = [...Array.from({ length: 100 }, (_, i) => `d/${i + 1}.c`), 'd/**'];
  const found = await engine.build(async (task) => glob(watched(task), root, patterns));
  assert.equal(found.length, 101);
  assert.deepEqual(found[0], { path: 'd/1.c', type: 'file', patterns: [0, 100] });
  assert.deepEqual(seen, [`stat ${root}/d`, `${root}/d`]);
});

it('names a file that is not UTF-8, but only if it would have matched', async (t) => {
  const { match } = await project(
    t,
    `e=$(printf '\\351'); mkdir a b b/d$e; touch a/ok.c a/caf$e.txt b/d$e/x.h a/\ufffd.c`,
  );
  assert.deepEqual(await match(['**/*.c']), ['a/ok.c', 'a/\ufffd.c']);
  assert.deepEqual(await match(['a/*'], { excludes: ['**/*.txt'] }), ['a/ok.c', 'a/\ufffd.c']);
  await assert.rejects(match(['a/*']), /`a\/caf\\xe9\.txt` is not UTF-8/);
  await assert.rejects(match(['**/*.h']), /`b\/d\\xe9\/x\.h` is not UTF-8/);
});

it('keeps links, and brings what they lead to', async (t) => {
  const { tree } = await project(
    t,
    `mkdir -p src third/lib/empty; echo > third/lib/a.c; echo > third/lib/b.o; echo > third/run; chmod +x third/run
     ln -s ../third/lib src/lib; ln -s "$PWD/third/run" src/absolute; ln -s ../../project/third/run src/around
     ln -s loop src/loop; ln -s gone src/dangling; ln -s .. src/up`,
  );
  const link = 'src/lib-> ../third/lib';
  assert.deepEqual(await tree(['src/lib/a.c', 'src/lib', 'absent']), [link, 'third/lib/a.c']);
  assert.deepEqual(await tree(['src/lib'], { skip: (path) => path.endsWith('.o') }), [
    link,
    'third/lib/a.c',
    'third/lib/empty/',
  ]);
  assert.deepEqual(await tree(['src/absolute', 'src/around', 'src/loop', 'src/dangling', 'src/up']), [
    'src/absolute-> ../third/run',
    'src/around-> ../third/run',
    'src/dangling-> gone',
    'src/loop-> loop',
    'src/up-> ..',
    'third/run*',
  ]);
});

it('gives a step no link that leaves the project', async (t) => {
  const { tree, warnings } = await project(
    t,
    'mkdir ../other; echo > ../other/f; ln -s ../other/f file; ln -s ../other directory; ln -s x/../../y none; mkdir d; ln -s d to-d; ln -s /bin/sh d/sh',
  );
  await assert.rejects(tree(['file']), /file leads outside/);
  await assert.rejects(tree(['directory/f']), /directory\/f leads outside/);
  assert.deepEqual(await tree(['directory', 'none']), []);
  assert.deepEqual(await tree(['to-d']), ['d/', 'to-d-> d']);
  assert.equal(warnings.filter((each) => /(directory|none) leads outside.*left out/.test(each)).length, 2);
});

it('makes trees in which each path reads as it does in the project, whatever the links', async (t) => {
  const read = (path) =>
    fs.existsSync(path) && fs.statSync(path).isFile() ? fs.readFileSync(path, 'utf8') : null;
  let throughLinks = 0;
  for (let seed = 0; seed < 25; seed++) {
    const random = new Random(seed);
    const { engine, root } = await project(t, 'mkdir -p a/a b; for d in . a a/a b; do echo $d > $d/f; done');
    const way = (names) => Array.from({ length: random.below(3) }, () => random.pick(names));
    for (const path of ['l', 'm', 'a/l', 'a/m', 'a/a/l', 'b/l']) {
      const start = random.pick([root, path.includes('/') ? '..' : '.', '.']);
      fs.symlinkSync([start, ...way(['a', 'a', 'b', 'l', 'm', 'f'])].join('/'), `${root}/${path}`);
    }
    const paths = Array.from({ length: 6 }, () =>
      [...way(['a', 'l', 'm']), random.pick(['f', 'l'])].join('/'),
    );
    await engine.build(async (task) => {
      const copy = task.build.scratch.directory();
      await writeTree(task.build.store, await sourceTree(task, root, paths), copy);
      const expected = paths.map((path) => read(`${root}/${path}`));
      fs.renameSync(root, `${root}-away`);
      const copied = paths.map((path) => read(`${copy}/${path}`));
      fs.renameSync(`${root}-away`, root);
      assert.deepEqual(copied, expected, `seed ${seed}`);
      for (const [i, path] of paths.entries()) {
        const file = await sourceFile(task, root, path);
        assert.equal(file ? String(await task.build.store.bytes(file)) : null, expected[i]);
        if (file && /[lm]/.test(path)) throughLinks++;
      }
    });
  }
  assert.ok(throughLinks > 10, String(throughLinks));
});
