import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import { Rig, shellForm } from '../rig.js';
import { asset, form, id, object, project } from './project.js';

/** The text that an error's line and column point at, checked against its caret. */
function pointedAt(rig, stderr) {
  const [, file, line, column] = /--> (\S+):(\d+):(\d+)/.exec(stderr);
  const source = rig.read(file).split('\n')[line - 1];
  const pointed = source.slice(column - 1, column - 1 + /\| *(\^+)/.exec(stderr)[1].length);
  assert.ok(stderr.includes(pointed));
  return pointed;
}

describe('errors', { concurrency: 2 }, () => {
  const mistakes = [
    [
      'an unknown id',
      { precommands: ['get-object OurTest_Std.Godo@1.0.0 -s Release.Agnostic -d x'] },
      'OurTest_Std.Godo@1.0.0',
      /Did you mean `OurTest_Std\.Good@1\.0\.0`/,
    ],
    [
      'an unknown version',
      { precommands: ['get-object OurTest_Std.Good@2.7.1 -s Release.Agnostic -d x'] },
      'OurTest_Std.Good@2.7.1',
      /Good@1\.0\.0/,
    ],
    [
      'a bundle taken for a form',
      { precommands: [object('Files', '-d x')] },
      id('Files'),
      /is a bundle: use get-asset/,
    ],
    [
      'an unknown slot',
      { precommands: [`get-object ${id('Good')} -s Release.Agnostc -d x`] },
      'Release.Agnostc',
      /Did you mean `Release\.Agnostic`/,
    ],
    ['an unknown asset', { precommands: [asset('mian.c', '-f x')] }, 'mian.c', /Did you mean `main\.c`/],
    ['an unknown command', { precommands: ['get-aset x'] }, 'get-aset', /Did you mean `get-asset`/],
    [
      'a variable after escapes',
      { precommands: [asset('"main.c"', '\t-f "\\${SLTO.request}/x"')] },
      '${SLTO.request}',
      /Did you mean `SLOT\.request`/,
    ],
    ['an unknown option', { precommands: [asset('main.c', '-z -f x')] }, '-z', /Usage: get-asset/],
    ['an open quote', { precommands: [asset("'main.c")] }, "'main.c", /never closed/],
    [
      'a path that leads outside',
      { precommands: [asset('main.c', '-f a/../../x')] },
      'a/../../x',
      /leads outside/,
    ],
    ['two words as one argument', { args: ['echo hello'] }, 'hello', /must be one word/],
    ['a mistake in a subshell', { args: ['cat', `$(${asset('main.c', '-d here')})`] }, 'here', /-d :/],
    ['a bad envmod', { args: ['true'], envmods: ['+1A=b'] }, '1A', /does not start with a digit/],
    [
      'a variable in an envmod',
      { args: ['true'], envmods: ['+A=x${HOEM}'] },
      '${HOEM}',
      /Did you mean `HOME`/,
    ],
    ['an unknown field', { precommands: { privat: [] } }, '"privat"', /Did you mean `private`/],
    ['a wrong type', { precommands: { private: 'x' } }, '"x"', /`private` must be a list/],
    ['a missing program', { args: ['no-such-program'] }, '"no-such-program"', /put it on PATH/],
    ['a cycle', { precommands: [object('Bad', '-d x')] }, id('Bad'), /depends on itself/],
  ];
  for (const [name, fields, pointed, message] of mistakes) {
    test(`${name} is shown at its place, with a hint`, async (t) => {
      const rig = project(t, [shellForm(id('Good'), 'touch $OUT/out'), form('Bad', fields)], {
        'main.c': '',
      });
      const { stderr } = await rig.fails(object('Bad', '-d out'), message);
      assert.equal(pointedAt(rig, stderr), pointed);
      assert.match(stderr, /hint: /);
    });
  }

  test('broken JSON names the cause', async (t) => {
    const rig = new Rig(t);
    const cases = [
      ['{\n "a": 1\n "b": 2 }', '"b"', /comma is missing/],
      ['{ "forms": [],\n  "forms": [] }', '"forms"', /given twice/],
      ['{ "a": "C:\\dir" }', '"C:\\dir"', /unknown escape/],
    ];
    for (const [text, pointed, message] of cases) {
      rig.write({ 'values.json': text });
      assert.equal(pointedAt(rig, (await rig.fails('list', message)).stderr), pointed);
    }
  });

  test('an id defined twice shows both places, unless the two agree', async (t) => {
    const rig = project(t, [shellForm(id('A'), 'touch $OUT/out')]);
    await rig
      .values({ forms: [shellForm(id('A'), 'touch $OUT/out')] }, 'other.values.json')
      .ok(object('A', '-d out'));
    rig.values({ forms: [shellForm(id('A'), 'true')] }, 'other.values.json');
    await rig.fails(
      object('A', '-d out'),
      /defined twice[^]*project\.values\.jsonc:\d+[^]*other\.values\.json:\d+/,
    );
  });

  test('a long cycle is shown with its path', async (t) => {
    const rig = project(
      t,
      ['AB', 'BC', 'CA'].map(([name, next]) => form(name, { precommands: [object(next, '-d x')] })),
    );
    await rig.fails(
      object('A'),
      /A@1\.0\.0.*\n.*needs .*B@1\.0\.0.*\n.*needs .*C@1\.0\.0.*\n.*needs .*A@1\.0\.0/,
    );
  });

  test('a mistake in the command is a usage error', async (t) => {
    const rig = project(t, []);
    await rig.fails(`get-object ${id('A')}`, /needs -s SLOT/, { code: 2 });
    await rig.fails(object('A', '-f x -d y'), /cannot be used together/, { code: 2 });
    await rig.fails(object('A', '--autofx'), /--autofx/, { code: 2 });
    await rig.fails('get-object hello -s Release.Agnostic', /`hello` is not an id/, { code: 2 });
    await rig.fails(`get-object ${id('A')} -s release`, /not a slot name/, { code: 2 });
  });
});
