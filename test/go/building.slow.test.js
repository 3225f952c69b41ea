import assert from 'node:assert/strict';
import fs from 'node:fs';
import { test } from 'node:test';
import { needsPrograms } from '../rig.js';
import { goMod, GoRig, printing } from './go-rig.js';

const app = 'go.program { name = "app" }';
const library = (value, name = 'lib') => `package ${name}\nfunc V() int { return ${value} }\n`;
const usingLibrary = (path) => printing('lib.V()', `import "${path}"`);

test('go.program', needsPrograms('go'), async (t) => {
  const rig = new GoRig(t);

  await t.test(
    'follows an edit of the same size and a revert, and nothing that it does not read',
    async () => {
      rig.project(app, {
        'main.go': usingLibrary('example.com/m/lib'),
        'lib/a.go': library(1),
        'README.md': 'a',
      });
      assert.equal(await rig.app(), '1');
      rig.write({ 'lib/a.go': library(2) });
      assert.deepEqual(await rig.steps(), ['go build app']);
      assert.equal(await rig.app(), '2');
      rig.write({ 'lib/a.go': library(1) });
      assert.deepEqual(await rig.steps(), []);
      assert.equal(await rig.app(), '1');
      rig.write({
        'README.md': 'b',
        'lib/notes.txt': '',
        'lib/a_test.go': 'package lib\n',
        'lib/a_plan9.go': 'package lib\n',
        'other/b.go': 'not even Go',
      });
      assert.deepEqual(await rig.steps(), []);
    },
  );

  await t.test('is wholly cached in a second checkout', async (t) => {
    const other = rig.checkout(t);
    assert.deepEqual(await other.steps(), []);
    assert.equal(await other.app(), '1');
  });

  await t.test('takes a new file, one that git ignores, and one behind a link', async () => {
    const adding = (value) => `package lib\nfunc init() { print("${value}") }\n`;
    rig.write({ 'lib/b.go': adding('b'), '.gitignore': 'b.go\n' });
    assert.equal(await rig.app(), 'b1');
    rig.write({ 'shared/c.txt': adding('c') }).link({ 'lib/c.go': '../shared/c.txt' });
    assert.equal(await rig.app(), 'bc1');
    rig.write({ 'shared/c.txt': adding('d') }).remove('lib/b.go');
    assert.equal(await rig.app(), 'd1');
  });

  await t.test('follows the imports of any file of a package, and tells where one is wrong', async () => {
    const adding = (name, text) => `package lib\nimport "${name}"\nfunc init() { print(${text}) }\n`;
    rig.write({ 'lib/z.go': adding('unicode/utf8', 'utf8.UTFMax'), 'more/m.go': library(7, 'more') });
    assert.equal(await rig.app(), 'd41');
    assert.equal(await rig.write({ 'lib/z.go': adding('example.com/m/more', 'more.V()') }).app(), 'd71');
    assert.equal(await rig.write({ 'more/m.go': library(8, 'more') }).app(), 'd81');
    for (const name of ['nowhere/utf9', 'example.com/m/nowhere'])
      await rig.write({ 'lib/z.go': adding(name, '') }).fails('build', /^lib\/z\.go:2:8: .*nowhere/m);
    await rig
      .write({ 'lib/z.go': 'package other\n' })
      .fails('build', /found packages lib .* and other \(z\.go\)/);
    rig.remove('lib/z.go');
  });

  await t.test('takes a module whose path has no dot for no part of the standard library', async () => {
    rig.write({ 'go.mod': goMod('mine'), 'main.go': usingLibrary('mine/lib') });
    assert.equal(await rig.app(), 'd1');
  });

  await t.test('shows an error at a path that opens from where the user is', async () => {
    rig.write({ 'lib/a.go': library('missing') });
    const { stderr } = await rig.fails('build', /^lib\/a\.go:2:\d+: undefined: missing$/m);
    assert.doesNotMatch(stderr, /command: /);
    await rig.fails('build app', /^a\.go:2:\d+: undefined/m, { cwd: 'lib' });
  });

  await t.test("takes tags and linker flags from its fields, GOFLAGS and Go's own settings", async () => {
    const tagged = (tag, value) => `//go:build ${tag}\n\npackage main\nconst v = "${value}"\n`;
    const files = {
      'main.go': printing('v, w', 'var w string'),
      'a.go': tagged('x', 'x'),
      'b.go': tagged('!x', '-'),
    };
    assert.equal(await rig.project(app, files).app(), '-');
    assert.equal(await rig.app('build', { env: { GOFLAGS: '-tags=x -ldflags=-X=main.w=1' } }), 'x1');
    assert.equal(await rig.app(), '-');
    await rig.go('env -w GOFLAGS=-tags=x');
    assert.equal(await rig.app(), 'x');
    await rig.go('env -u GOFLAGS');
    rig.write({ 'a.go': tagged('!y', 'x'), 'b.go': tagged('y', 'y') });
    rig.lua('go.program { name = "app", tags = "y", ldflags = { "-X", "main.w=a b" } }');
    assert.equal(await rig.app(), 'ya b');
  });

  await t.test('follows embedded files as they change, come and go', async () => {
    const lines = ['import _ "embed"', '//go:embed "a b.txt"', 'var s string'];
    rig.project(app, { 'main.go': printing('s', ...lines), 'a b.txt': 'one' });
    assert.equal(await rig.app(), 'one');
    assert.equal(await rig.write({ 'a b.txt': 'two' }).app(), 'two');
    rig.remove('a b.txt');
    await rig.fails('build', /^main\.go:3:\d+: pattern a b\.txt: no matching files/m);

    const counting = 'func n(d string) int { e, _ := f.ReadDir(d); return len(e) }';
    const main = printing(
      'n("web"), n("all"), n(".")',
      'import "embed"',
      '//go:embed web all:all [x-z]*.md',
      'var f embed.FS',
      counting,
    );
    rig.write({ 'main.go': main, 'web/a': '', 'all/.a': '', 'x.md': '' });
    assert.equal(await rig.app(), '113');
    assert.equal(await rig.write({ 'web/deep/b': '', 'web/.c': '', 'all/_b': '', 'y.md': '' }).app(), '224');
    assert.deepEqual(await rig.write({ 'web/.c': 'hidden' }).steps(), []);
  });

  await t.test("follows what assembly includes, which Go's cache does not", async () => {
    const assembly =
      '#include "textflag.h"\n#include "../inc/a.h"\nDATA ·v(SB)/8, $V\nGLOBL ·v(SB), NOPTR, $8\n';
    rig.project(app, {
      'main.go': usingLibrary('example.com/m/lib'),
      'lib/a.go': 'package lib\nvar v int\nfunc V() int { return v }\n',
      'lib/a.s': assembly,
      'inc/a.h': '#include "../inc/b.h"\n',
      'inc/b.h': '#define V 1\n',
    });
    assert.equal(await rig.app(), '1');
    assert.equal(await rig.write({ 'inc/b.h': '#define V 2\n' }).app(), '2');
  });

  await t.test('builds with a replaced module, and with a go.work', async () => {
    const needing = ['require example.com/lib v1.0.0', 'replace example.com/lib => "../my lib"'];
    rig.project('subdirectory "cmd"', {
      'cmd/formwork.lua': app,
      'cmd/go.mod': goMod('example.com/cmd', ...needing),
      'cmd/main.go': usingLibrary('example.com/lib'),
      'my lib/go.mod': goMod('example.com/lib'),
      'my lib/a.go': library(1),
    });
    const run = async (options) => (await rig.ok('run app', options)).stderr.at(-1);
    assert.equal(await run(), '1');
    rig.write({ 'my lib/a.go': library(2) });
    assert.equal(await run(), '2');
    rig.write({
      'go.work': 'go 1.19\nuse (\n\t./cmd\n\t./next\n)\n',
      'next/go.mod': goMod('example.com/lib'),
      'next/a.go': library(3),
    });
    assert.equal(await run(), '3');
    assert.equal(await run({ env: { GOWORK: 'off' } }), '2');
    rig.write({ 'next/a.go': library('missing') });
    await rig.fails('build', /^next\/a\.go:2:\d+: undefined/m);
  });

  await t.test('is a tool of a command, whose Go another program imports', async () => {
    const lua = `go.program { name = "write", package = "example.com/m/write" }
      command { name = "lib", tools = ":write", script = 'write 2>"$OUT/a.go"' }
      go.program { name = "app", deps = ":lib" }`;
    const writing = (value) => printing(JSON.stringify(library(value)));
    rig.project(lua, { 'main.go': usingLibrary('example.com/m/lib'), 'write/main.go': writing(1) });
    assert.equal(await rig.app(), '1');
    // A copy that is kept for editors gives way.
    assert.equal(await rig.write({ 'write/main.go': writing(2), 'lib/a.go': library(0) }).app(), '2');
  });

  await t.test('never switches to the toolchain that go.mod asks for', async () => {
    rig.project(app, { 'main.go': printing('missing'), 'go.mod': 'module m\ngo 1.999\n' });
    await rig.fails('build', /never switches toolchains/, { env: { GOTOOLCHAIN: 'auto' } });
  });

  await t.test('maps a mode and an ABI to flags', async () => {
    rig.project(app, { 'main.go': printing(1) });
    await rig.ok('build');
    assert.match(await rig.go('version -m out/debug/app'), /-gcflags="all=-N -l"/);
    await rig.ok('build --mode release --target-abi Windows_arm64');
    const settings = await rig.go('version -m out/Windows_arm64-release/app.exe');
    assert.match(settings, /GOARCH=arm64.*GOOS=windows/s);
    assert.doesNotMatch(settings, /gcflags/);
  });

  await t.test('has the toolchain behind a shim in its key', async () => {
    const real = (await rig.go('env GOROOT')).trim();
    await rig.sh(`mkdir ../go && cp -RsL '${real}'/bin '${real}'/pkg '${real}'/src '${real}'/VERSION ../go`);
    rig.script('../shims/go', `GOROOT=$(cat '${rig.path('../chosen')}') exec '${real}/bin/go' "$@"`);
    const options = { env: { PATH: `${rig.path('../shims')}:${rig.env.PATH}` } };
    rig.write({ '../chosen': real });
    assert.equal(await rig.app('build', options), '1');

    // The same version of Go, with a patch to its library, and then with another linker.
    rig.write({ '../chosen': rig.path('../go'), '../go/src/patched/a.go': library(7, 'lib') });
    rig.write({ 'main.go': printing('lib.V()', 'import lib "patched"') });
    assert.equal(await rig.app('build', options), '7');
    assert.equal(await rig.write({ '../go/src/patched/a.go': library(8, 'lib') }).app('build', options), '8');
    const [tools] = fs.readdirSync(rig.path('../go/pkg/tool'));
    rig.remove(`../go/pkg/tool/${tools}/compile`);
    rig.script(`../go/pkg/tool/${tools}/compile`, 'echo another compiler >&2; exit 1');
    await rig.fails('build', /another compiler/, options);
  });
});
