import assert from 'node:assert/strict';
import fs from 'node:fs';
import { describe, test } from 'node:test';
import { needsPrograms, shellForm, slot } from '../rig.js';
import { asset, form, id, isExecutable, linesOf, object, project } from './project.js';

const script =
  'cd $OUT; mkdir -p top/bin top/doc; echo 1 > top/bin/run; echo 2 > top/doc/a.txt; echo 3 > top/go.sh; chmod +x top/doc/a.txt';
const tree = shellForm(id('Tree'), script, { paths: ['top'] });

describe('writing values', { concurrency: 2 }, () => {
  test('-d takes -n, -e and -x, and modes come from names alone', async (t) => {
    const rig = project(t, [tree]);
    await rig.ok(object('Tree', '-d all'));
    assert.deepEqual(
      Object.keys(rig.tree('all')).map((path) => isExecutable(rig, `all/${path}`)),
      [true, false, false],
    );
    await rig.ok(object('Tree', '-d some -n 1 -e*.sh -x doc/** -x nothing'));
    assert.deepEqual(rig.tree('some'), { 'bin/run': '1\n', 'go.sh': '3\n' });
    assert.ok(isExecutable(rig, 'some/go.sh'));
    await rig.fails(object('Tree', '-d none -n 3'), /-n 3 leaves nothing/);
  });

  test('-m picks a member, with or without ./', async (t) => {
    const rig = project(t, [tree]);
    assert.equal((await rig.ok(object('Tree', '-m ./top/go.sh'))).stdout, '3\n');
    assert.equal((await rig.ok(object('Tree', '-n 1 -m go.sh'))).stdout, '3\n');
    await rig.ok(object('Tree', '-m top/go.sh -f a/go.exe'));
    await rig.ok(object('Tree', '-m top/go.sh -f a/go -e go'));
    await rig.ok(object('Tree', '-m top/go.sh -f a/plain'));
    assert.deepEqual(
      ['go.exe', 'go', 'plain'].map((name) => isExecutable(rig, `a/${name}`)),
      [true, true, false],
    );
    await rig.fails(object('Tree', '-m top/go.hs'), /no member `top\/go\.hs`[^]*Did you mean `top\/go\.sh`/);
  });

  test(
    '-f gives a zip that unzip accepts, and that a form can open again',
    needsPrograms('unzip'),
    async (t) => {
      const rig = project(t, [tree], { 'a.txt': 'A', 'b/c.txt': 'C' });
      await rig.ok(object('Tree', '-f tree.zip'));
      await rig.ok(`get-bundle ${id('Files')} -f files.zip`);
      assert.match(
        await rig.sh('unzip -t tree.zip && unzip -t files.zip'),
        /top\/doc\/a\.txt +OK[^]*b\/c\.txt +OK/,
      );
      assert.deepEqual((await rig.ok(object('Tree'))).bytes, rig.read('tree.zip', null));

      const again = project(t, [], { 'tree.zip': rig.read('tree.zip', null), plain: 'text' });
      await again.ok(asset('tree.zip', '-d out -n 1'));
      assert.deepEqual(again.tree('out'), { 'bin/run': '1\n', 'doc/a.txt': '2\n', 'go.sh': '3\n' });
      await again.fails(asset('plain', '-d out'), /not a zip archive[^]*Use -f/);
    },
  );

  test('an object that is no zip is the file OBJECT in a directory', async (t) => {
    const rig = project(t, [form('Raw', { precommands: [asset('a', '-f ${SLOT.request}')], paths: [] })], {
      a: 'A',
    });
    await rig.ok(object('Raw', '-d out'));
    assert.deepEqual(rig.tree('out'), { OBJECT: 'A' });
    assert.equal((await rig.ok(object('Raw'))).stdout, 'A');
  });

  test('a destination in the way is an error that loses nothing', async (t) => {
    const rig = project(t, [tree], { a: 'A' }).write({ 'out/top/go.sh/mine': 'mine', file: 'mine' });
    await rig.fails(object('Tree', '-d out'), /out\/top\/go\.sh: it is a directory/);
    await rig.fails(object('Tree', '-d file'), /it is a file, and -d needs a directory/);
    await rig.ok(asset('a', '-f /dev/null'));
    assert.deepEqual([rig.read('out/top/go.sh/mine'), rig.read('file')], ['mine', 'mine']);
    assert.ok(fs.statSync('/dev/null').isCharacterDevice());
  });

  test('precommands may not write the same file or overlapping directories', async (t) => {
    const install = `install-object ${id('Tree')} -s ${slot} -d usr`;
    const cases = {
      SameFile: [[asset('a', '-f x'), asset('b', '-f ./x')], /two commands write the file x/],
      SameDirectory: [
        [object('Tree', '-d d'), `get-bundle ${id('Files')} -d d/`],
        /two commands write the directory d/,
      ],
      Inside: [
        [object('Tree', '-d d/e'), `get-bundle ${id('Files')} -d d`],
        /the directories d\/e and d overlap/,
      ],
      Over: [
        [object('Tree', '-d d'), asset('a', '-f d/top/go.sh')],
        /two commands write the file d\/top\/go\.sh/,
      ],
      Under: [[asset('a', '-f x'), asset('b', '-f x/y')], /x is written as a file, but x\/y/],
      Twice: [[install, install], /two commands write the file usr\/top/],
    };
    const forms = Object.entries(cases).map(([name, [precommands]]) =>
      form(name, { precommands, paths: [] }),
    );
    const rig = project(t, [tree, ...forms], { a: 'A', b: 'B' });
    for (const [name, [, message]] of Object.entries(cases)) {
      assert.match((await rig.fails(object(name), message)).stderr, /the other command/);
    }
  });

  test('install-object precommands share a directory', async (t) => {
    const precommands = ['A', 'B'].map((name) => `install-object ${id(name)} -s ${slot} -d usr`);
    const parts = ['A', 'B'].map((name) => shellForm(id(name), `echo > $OUT/${name}`, { paths: [name] }));
    const rig = project(t, [...parts, shellForm(id('Use'), 'ls usr > $OUT/out', { precommands })]);
    assert.deepEqual(await linesOf(rig, 'Use'), ['A', 'B']);
  });
});
