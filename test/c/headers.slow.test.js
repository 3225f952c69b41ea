import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import { needsPrograms } from '../rig.js';
import { CRig, printing } from './c-rig.js';

const app = (fields = '') => `c.program { name = "app", sources = "src/*.c", ${fields} }`;

describe('headers', needsPrograms('gcc'), () => {
  test('a project header that only a system header asks for is found, and so is its removal', async (t) => {
    const rig = new CRig(t).write({
      '../sdk/lib.h':
        '#if __has_include(<lib_config.h>)\n#include <lib_config.h>\n#else\n#define V 16\n#endif\n',
      'inc/lib_config.h': '#define V 4096\n',
      'src/main.c': printing('#include <lib.h>'),
    });
    rig.lua(app(`includes = "inc", cflags = { "-isystem", "${rig.path('../sdk')}" }`));
    assert.deepEqual(await rig.steps(), ['compile src/main.c', 'link app']);
    assert.equal(await rig.sh('out/debug/app'), '4096');
    rig.remove('inc/lib_config.h');
    assert.equal(await rig.app(), '16');
  });

  test('a header that was missed is found although the compiler stopped without a list', async (t) => {
    const rig = new CRig(t).write({
      '../sdk/choose.h': '#if __has_include(<own.h>)\n#define V 1\n#endif\n',
      'inc/own.h': '',
      'src/main.c': printing('#include <choose.h>', '#ifndef V', '#include <nowhere.h>', '#endif'),
    });
    rig.lua(app('includes = "inc", cflags = "-I../sdk"'));
    assert.equal(await rig.app('-j 1 build'), '1');
  });

  test('a system header that changes, or that shadows another, is noticed', async (t) => {
    const rig = new CRig(t).write({
      '../sdk/outer.h': '#include <v.h>\n',
      '../sdk/v.h': '#define V 1\n',
      'src/main.c': printing('#include <outer.h>'),
      'src/other.c': 'int other;\n',
    });
    rig.lua(app(`cflags = { "-I${rig.path('../earlier')}", "-I../sdk" }`));
    assert.equal(await rig.app(), '1');
    rig.write({ '../sdk/v.h': '#define V 2\n' });
    assert.equal(await rig.app(), '2');
    rig.write({ '../earlier/v.h': '#define V 3\n' });
    assert.match((await rig.ok('--explain build')).stderr, /may look for on this machine has come or gone/);
    assert.equal(await rig.sh('out/debug/app'), '3');
    rig.write({ '../earlier/unrelated.h': '', 'src/unrelated.h': '' });
    assert.deepEqual(await rig.steps(), []);
  });

  test('a macro may name a header anywhere in the project', async (t) => {
    const rig = new CRig(t).write({
      'src/main.c': printing(
        '#define TEXT(x) #x',
        '#define PATH(x) TEXT(../boards/x.def)',
        '#include PATH(BOARD)',
      ),
      'boards/b.def': '#define V 3\n',
    });
    rig.lua(app('defines = { BOARD = "b" }'));
    const { stderr } = await rig.ok('build');
    assert.match(stderr, /2 ran, 0 cached/);
    assert.doesNotMatch(stderr, /error|failed/);
    rig.write({ 'boards/b.def': '#define V 4\n' });
    assert.equal(await rig.app(), '4');
    assert.deepEqual(await rig.steps(), []);
  });

  test('an unused `#include MACRO` brings no other header along', async (t) => {
    const rig = new CRig(t).lua(app('includes = "."')).write({
      'src/main.c': printing('#ifdef USER_H', '#include USER_H', '#endif', '#define V 1'),
      'src/other.h': '',
    });
    await rig.ok('build');
    rig.write({ 'src/other.h': '#error\n' });
    assert.deepEqual(await rig.steps(), []);
  });

  test('flags may name headers, response files and directories that are empty or behind a link', async (t) => {
    const rig = new CRig(t).write({
      'flags.txt': '-include forced.h -Iunused',
      'forced.h': '#include <v.h>\n',
      '../vendor/v.h': '#define V 7\n',
      'unused/README': '',
      'src/main.c': printing(),
    });
    rig
      .link({ vendor: '../vendor' })
      .lua(
        app('includes = "vendor", cflags = { "@flags.txt", "-MMD", "-Wmissing-include-dirs", "-Werror" }'),
      );
    assert.equal(await rig.app(), '7');
    rig.write({ '../vendor/v.h': '#define V 8\n' });
    assert.equal(await rig.app(), '8');
  });

  test('generated sources and headers include each other and the project', async (t) => {
    const rig = new CRig(t).write({
      'inc/base.h': '#define BASE 10\n',
      'src/main.c': printing('#include "sub/made.h"', '#define V made()'),
      n: '1',
    });
    rig.lua(
      `command { name = "gen", inputs = "n", script = [[mkdir $OUT/sub; echo 'int made(void);' >$OUT/sub/made.h
        printf '#include "made.h"\\n#include <base.h>\\nint made(void) { return BASE + %s; }\\n' $(cat n) >$OUT/sub/made.c]] }`,
      'c.program { name = "app", sources = { "src/*.c", ":gen" }, deps = ":gen", includes = { "inc", "." } }',
    );
    assert.equal(await rig.app(), '11');
    rig.write({ n: '2' });
    assert.deepEqual(await rig.steps(), ['compile out/debug/gen/sub/made.c', 'link app', 'run gen']);
    assert.equal(await rig.sh('out/debug/app'), '12');
  });

  test('assembly is given what it includes', { skip: process.arch !== 'x64' }, async (t) => {
    const stack = '.section .note.GNU-stack,"",@progbits\n';
    const rig = new CRig(t).lua('c.program { name = "app", sources = "src/*.{c,s,S}" }').write({
      'src/main.c': printing('extern const char plain, preprocessed;', '#define V (plain + preprocessed)'),
      'src/plain.s': `.data\n.globl plain\nplain: .incbin "data/byte"\n${stack}`,
      'src/preprocessed.S': `#include "n.h"\n.data\n.globl preprocessed\npreprocessed: .byte N\n${stack}`,
      'src/n.h': '#define N 1\n',
      'data/byte': 'A',
    });
    assert.equal(await rig.app(), '66');
    rig.write({ 'data/byte': 'B', 'src/n.h': '#define N 2\n' });
    assert.equal(await rig.app(), '68');
    rig.write({ 'src/plain.s': rig.read('src/plain.s').replace('data/byte', rig.path('../byte')) });
    for (const [byte, sum] of [
      ['C', '69'],
      ['D', '70'],
    ])
      assert.equal(await rig.write({ '../byte': byte }).app(), sum);
  });

  test("a compiler's error has a path that works from the project, and a missing header is one", async (t) => {
    const rig = new CRig(t).lua(app()).write({ 'src/main.c': '#include "nowhere.h"\n' });
    await rig.fails('build', /^\s*src\/main\.c:1:10: fatal error: nowhere\.h/m);
    rig.write({ 'src/nowhere.h': printing('#define V 5') });
    assert.equal(await rig.app(), '5');
  });

  test('headers with `#pragma once` and the same bytes are different files, and a link to one is not', async (t) => {
    const twin = '#pragma once\n+ 1\n';
    const includes = ['a', 'b', 'c', 'link', 'a'].map((name) => `#include "${name}.h"`);
    const rig = new CRig(t).lua(app()).link({ 'src/link.h': 'b.h' });
    rig.write({ 'src/a.h': twin, 'src/b.h': twin, 'src/c.h': twin });
    rig.write({ 'src/main.c': printing('enum { V = 0', ...includes, '};') });
    assert.equal(await rig.app(), '3');
  });

  test("a pasted name in a system header's `__has_include` finds any file, and depends on no other", async (t) => {
    const rig = new CRig(t).lua(app('cflags = "-I../sdk"')).write({
      '../sdk/has.h':
        '#define TEXT(x) #x\n#define QUOTED(x) TEXT(x)\n#define HAS(a, b) __has_include(QUOTED(../far/a##b))\n',
      'src/main.c': printing(
        '#include <has.h>',
        '#if HAS(o, ne) && !HAS(t, wo)',
        '#if HAS(th, ree)',
        '#define V 3',
        '#endif',
        '#endif',
        '#ifndef V',
        '#define V 0',
        '#endif',
      ),
      'src/other.h': '',
      'far/one': '',
    });
    assert.equal(await rig.app(), '0');
    assert.equal(await rig.write({ 'far/three': '' }).app(), '3');
    rig.write({ 'src/other.h': '#error\n', 'notes.txt': '' });
    assert.deepEqual(await rig.steps(), []);
    assert.equal(await rig.write({ 'far/two': '' }).app(), '0');
  });

  const tester =
    '#define TEXT(x) #x\n#define QUOTED(x) TEXT(x)\n#define HAS(a, b) __has_include(QUOTED(a##b))\n';
  /** V is 3 if `directory` has `one` and `three` but not `two`. */
  const mixedTests = (directory, ...lines) =>
    printing(
      ...lines,
      `#if HAS(${directory}/o, ne)`,
      `#if !HAS(${directory}/t, wo)`,
      `#if HAS(${directory}/th, ree)`,
      '#define V 3',
      ...['#endif', '#endif', '#endif', '#ifndef V', '#define V 0', '#endif'],
    );
  const definitions = {
    'the project': { files: { 'src/has.h': tester }, lines: ['#include "has.h"'] },
    'a system header': {
      files: { '../sdk/sub/has.h': tester, '../sdk/all.h': '#include "sub/has.h"\n' },
      lines: ['#include <all.h>'],
      flags: () => '"-isystem", "../sdk"',
    },
    "one of the compiler's own directories": {
      files: { '../root/usr/include/has.h': tester },
      lines: ['#include <has.h>'],
      flags: (rig) => `"--sysroot=${rig.path('../root')}"`,
    },
    'a flag': {
      lines: ['#define TEXT(x) #x', '#define QUOTED(x) TEXT(x)'],
      flags: () => '"-DHAS(a,b)=__has_include(QUOTED(a##b))"',
    },
  };
  for (const compiler of ['gcc', 'clang'])
    for (const [place, { files = {}, lines, flags }] of Object.entries(definitions))
      test(
        `${compiler} finds a pasted name off the search path, with the test in ${place}`,
        needsPrograms(compiler),
        async (t) => {
          const rig = new CRig(t);
          const build = async () => {
            const { stderr } = await rig.ok('build', { env: { CC: compiler } });
            assert.doesNotMatch(stderr, /warning/);
            return rig.sh('out/debug/app');
          };
          rig
            .lua(app(`cflags = { "-std=c11", ${flags?.(rig) ?? ''} }`))
            .write({ ...files, '.gitignore': 'ignored\n' });
          await rig.sh('git init -q');
          for (const [spelt, directory] of [
            [rig.path('../far'), '../far'],
            ['../ignored', 'ignored'],
          ]) {
            rig.write({
              'src/main.c': mixedTests(spelt, ...lines),
              [`${directory}/one`]: '',
              [`${directory}/three`]: '',
            });
            assert.equal(await build(), '3', spelt);
            rig.remove(`${directory}/three`);
            assert.equal(await build(), '0', spelt);
            rig.write({ [`${directory}/three`]: '' });
            assert.equal(await build(), '3', spelt);
            rig.write({ [`${directory}/two`]: '' });
            assert.equal(await build(), '0', spelt);
          }
        },
      );

  test('a macro may give part of a name in brackets', async (t) => {
    const rig = new CRig(t).lua(app('includes = "inc"')).write({
      'inc/opt/zip.h': '',
      'src/main.c': printing(
        '#define HAS(x) __has_include(<opt/x.h>)',
        '#if HAS(zip)',
        '#define V 1',
        '#else',
        '#define V 0',
        '#endif',
      ),
    });
    assert.equal(await rig.app(), '1');
  });

  test('a test that cannot be made to tell its names is warned of', async (t) => {
    const rig = new CRig(t).lua(app()).write({ '../sdk/has.h': tester });
    rig.write({ 'src/main.c': mixedTests(rig.path('../far'), `#include "${rig.path('../sdk/has.h')}"`) });
    assert.match(
      (await rig.ok('build')).stderr,
      /cannot tell which files outside the project .*has\.h tests for/,
    );
    assert.equal(await rig.write({ '../far/one': '', '../far/three': '' }).app(), '3');
    assert.equal(await rig.write({ '../far/two': '' }).app(), '0');
  });

  const choosing = (...lines) => printing(...lines, '#define V 1', '#else', '#define V 0', '#endif');
  const pasting = '#define CAT(a, b) a##b\n#define JOIN(a, b) CAT(a, b)\n#define TEXT(x) #x\n';
  for (const compiler of ['gcc', 'clang']) {
    for (const way of ['name', 'absolute path']) {
      const title = `${compiler}: a test whose own word is pasted, in a header included by its ${way}`;
      test(title, needsPrograms(compiler), async (t) => {
        const rig = new CRig(t).lua(app('cflags = { "-DEND=include", "-I../sdk" }'));
        const header = way === 'name' ? 'a.h' : rig.path('../sdk/a.h');
        const ask = (name) =>
          rig.write({ 'src/main.c': choosing(`#include "${header}"`, `#if HAS(TEXT(${name}))`) });
        rig.env.CC = compiler;
        rig.write({
          '.gitignore': 'ignored/\n',
          '../sdk/a.h': `${pasting}#define HAS JOIN(CAT(__ha, s_), END)\n`,
        });
        for (const [name, file] of [
          ['x.h', 'src/x.h'],
          ['../ignored/y', 'ignored/y'],
          [rig.path('../far/z'), '../far/z'],
        ]) {
          assert.equal(await ask(name).app(), '0', name);
          assert.equal(await rig.write({ [file]: '' }).app(), '1', name);
          rig.remove(file);
          assert.equal(await rig.app(), '0', name);
        }
        assert.equal(/compiled in every build/.test((await rig.ok('build')).stderr), way !== 'name');
        assert.equal(await ask('../../above.h').app(), '0');
        await rig.write({ '../above.h': '' }).fails('build', /outside the project/);
      });
    }
  }

  for (const word of ['PLACE', 'place']) {
    test(`the macro \`${word}\` may give part of a name in a macro without parameters`, async (t) => {
      const rig = new CRig(t).lua(app('includes = "inc", cflags = "-I../sdk"')).write({
        '../sdk/has.h': `#define HAS __has_include(<${word}/zip.h>)\n`,
        'inc/where.h': `#define ${word} opt\n`,
        'src/main.c': choosing('#include <has.h>', '#include "where.h"', '#if HAS'),
      });
      assert.equal(await rig.app(), '0');
      assert.equal(await rig.write({ 'inc/opt/zip.h': '' }).app(), '1');
      assert.deepEqual(await rig.steps(), []);
    });
  }

  test(
    'pieces that could make the word of a test, and do not, cost no later build anything',
    needsPrograms('g++'),
    async (t) => {
      const rig = new CRig(t).lua('c.program { name = "app", sources = "main.cc" }').write({
        'main.cc': '#include <type_traits>\n#define ALL f(i, n, c, l, u, d, e)\nint main() {}\n',
      });
      assert.doesNotMatch((await rig.ok('build')).stderr, /warning/);
      assert.deepEqual(await rig.steps(), []);
    },
  );

  test('a header may lie behind a link that leaves the project', async (t) => {
    const rig = new CRig(t).lua(app()).write({
      '../lib/include/outer.h': '#include "../detail/inner.h"\n',
      '../lib/detail/inner.h': '#define INNER 1\n',
      '../single.h': '#include "beside.h"\n#define V (INNER + BESIDE)\n',
      'src/beside.h': '#define BESIDE 10\n',
      'src/main.c': printing('#include "vendor/outer.h"', '#include "single.h"'),
    });
    rig.link({ 'src/vendor': '../../lib/include', 'src/single.h': rig.path('../single.h') });
    assert.equal(await rig.app(), '11');
    assert.equal(await rig.write({ '../lib/detail/inner.h': '#define INNER 2\n' }).app(), '12');
    rig.write({ '../other/outer.h': '#define INNER 3\n' }).link({ 'src/vendor': '../../other' });
    assert.equal(await rig.app(), '13');
  });

  test('a header outside the project is never passed over in silence', async (t) => {
    const rig = new CRig(t).lua(app()).write({
      'src/main.c': printing(
        '#if __has_include("../../outside.h")',
        '#define V 1',
        '#else',
        '#define V 0',
        '#endif',
      ),
      '../outside.h': '',
    });
    await rig.fails('build', /outside\.h is reached by way of a directory outside the project/);
  });
});
