import assert from 'node:assert/strict';
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { symlinkSync } from 'node:fs';
import { it } from 'node:test';
import { base32 } from '@formwork/core';
import { executable, needsPrograms, Rig, sha256, shellForm, slot } from '../rig.js';
import { onEachRuntime, rule, script, textRule } from './lua-rig.js';

const term = (text) => `X${base32(createHash('sha256').update(text).digest())}`;
const spawner = script(`function uirules.Spawn(command, request)
  if command ~= "ui" then return end
  local file = request.io.open("script.sh", "w")
  request.io.write(file, request.user.script)
  local results = { request.ui.spawn { program = "sh", args = { request.io.realpath(file, { relative = 1 }) }, cwd = "sub", envmods = { "+A=1", "<A=0", "-HOME" } } }
  printf("%s %s %s %s", results[1], results[2], results[3], results[4])
end`);

onEachRuntime((rigFor) => {
  it('runs submit, its continuations and then ui, every time', async (t) => {
    const body = `function uirules.Show(command, request, continue_)
      printf("%s %s %s\\n", command, continue_, request.user.name)
      if continue_ == "start" then
        local bundle, getbundle, getasset = request.project.glob { patterns = { "*.txt" } }
        return { submit = { values = { bundles = { bundle } },
          expressions = { files = { a = "$(" .. getasset .. " -p a.txt -f :file)" }, dirs = { all = "$(" .. getbundle .. " -d :)" } },
          andthen = { continue_ = { state = "next" } } } }
      elseif command == "ui" then
        print(request.io.read(request.continued.a, "a") .. #request.io.list(request.continued.all))
      end
    end`;
    const rig = rigFor(t).write({ 'values.lua': script(body), 'a.txt': 'A' });
    const show = async () => (await rig.ok(['run', rule('Show'), 'name=x'])).stdout;
    const expected = 'submit start x\nsubmit next x\nui nil x\nA1\n';
    assert.deepEqual([await show(), await show(), await show()], [expected, expected, expected]);
    rig.write({ 'a.txt': 'B', 'b.txt': '' });
    assert.match(await show(), /B2\n$/);
  });

  it('runs the Lua that is embedded in a file', async (t) => {
    const lua = `if continue_ == "start" then
  return { submit = { values = { bundles = { request.srcfile.bundle } },
    expressions = { files = { me = "$(" .. request.srcfile.getasset .. " -f :file)" } }, continue_ = { state = "read" } } }
elseif ctx.command == "ui" then
  print(request.io.read(request.continued.me), request.srcfile.basename, arg[0], ctx.arg[1], #arg, json.encode { request.user, request.submit }, x)
  x = "set by the script"
end`;
    const rig = rigFor(t).write({
      'sub/my tool.sh': `#!/bin/sh\nexit 0\n${lua.replace(/^/gm, '# ')}\n# !dk!h\n`,
    });
    const args = ['run', '-l', 'json', '-e', 'x = 7', '-i', 'sub/my tool.sh', '--flag', 'b=c'];
    const { stdout } = await rig.ok(args, { input: 'x\n' });
    assert.equal(stdout, '#!/bin/sh\nmy tool.sh\nsub/my tool.sh\n--flag\n2\n[{},[]]\n7\n7\n');
  });
});

it('matches globs as the Language Server Protocol does', async (t) => {
  const body = `function uirules.Glob(command, request)
    if command == "submit" then print(json.encode { request[request.user.via or "project"].glob(request.user.options) }) end
  end`;
  const files = [
    'a.c',
    'a.h',
    '.b.c',
    'x.1',
    'x.a',
    '(é)+.c',
    'src/b.c',
    'src/deep/c.c',
    'src/deep/test-d.c',
    '../other/e.c',
  ];
  const rig = new Rig(t).write({
    'values.lua': script(body),
    ...Object.fromEntries(files.map((path) => [path, path])),
  });
  symlinkSync('..', rig.path('src/deep/loop'));
  const run = (fields) => [
    '--cell',
    'other=../other',
    'run',
    rule('Glob'),
    ...fields.map((field) => field.replace(/^(?!via)(\w+)/, 'options[$1]')),
  ];
  const glob = async (...fields) => JSON.parse((await rig.ok(run(fields))).stdout);
  const paths = async (...fields) => (await glob(...fields))[0].assets.map(({ path }) => path).join(' ');

  assert.equal(
    await paths('patterns[]=**/*.c', 'excludes[]=**/test*.c'),
    '(é)+.c .b.c a.c src/b.c src/deep/c.c',
  );
  assert.equal(await paths('patterns[]={a.{c,h},src/?.c}', 'patterns[]=a.c'), 'a.c a.h src/b.c');
  assert.equal(await paths('patterns[]=x.[!0-9]', 'patterns[]=(é)+.*', 'patterns[]=none/**'), '(é)+.c x.a');
  assert.equal(
    await paths('patterns[]=src/**', 'patterns[]=x.[0-9]', 'excludes[]=src/deep/**'),
    'src/b.c x.1',
  );
  const id = `OurProject_Std.Sources.${term('project-sources')}@0.1.0`;
  const asset = { origin: 'project-sources', path: 'a.h', size: 3, checksum: { sha256: sha256('a.h') } };
  assert.deepEqual(await glob('patterns[]=a.h'), [
    { id, listing: { origins: [{ name: 'project-sources', mirrors: ['.'] }] }, assets: [asset] },
    `get-bundle ${id}`,
    `get-asset ${id}`,
  ]);
  const [named] = await glob('patterns[]=a.h', 'origin=mine', 'project=OurApp_Std.Part@2.0.0');
  assert.equal(named.id, `OurApp_Std.Part.Sources.${term('mine')}@2.0.0`);
  const [cell] = await glob('via=ui', 'patterns[]=*', 'cell=other');
  assert.deepEqual([cell.id, cell.assets[0].path], [`OurProject_Std.Cells.${term('other')}@0.1.0`, 'e.c']);
  await rig.fails(run(['patterns[]=../*']), /must be a relative path/);
  await rig.fails(run(['patterns[]=[z-a]']), /malformed range/);
  await rig.fails(run([`patterns[]=${'{a,b}'.repeat(40)}`]), /more than 1000 alternatives/);
  await rig.fails(run(['pattern[]=*']), /Did you mean `patterns`/);
});

it('has an annotation for everything in a request', async (t) => {
  const walk = `local function walk(t) for name, value in pairs(t) do print(name) if type(value) == "table" then walk(value) end end end
    function uirules.Walk(command, request) if command == "ui" then walk { request = request, stringdk = stringdk, build = build, json = json } end end`;
  const rig = new Rig(t)
    .write({ 'values.lua': script(walk) })
    .copy('packages/rules/assets/rules/types', 'types');
  const annotations = Object.values(rig.tree('types')).join('\n');
  const names = (await rig.ok(['run', rule('Walk')])).stdout.trim().split('\n');
  assert.ok(names.length > 30);
  assert.deepEqual(
    names.filter((name) => !new RegExp(`\\b${name}\\b`).test(annotations)),
    [],
  );
});

it('keeps UI rules for the user, and free rules for builds', async (t) => {
  const user = shellForm('OurTest_Std.User@1.0.0', 'true', {
    precommands: [`post-object ${rule('Ask')} -f x`],
  });
  const rig = new Rig(t).values({ forms: [user] });
  rig.write({ 'values.lua': script('function uirules.Ask() end function rules.Free() end') });
  await rig.fails(`get-object ${user.id} -s ${slot}`, /is a UI rule[^]*project\.values\.jsonc/);
  await rig.fails(['lua', '-e', 'require("OurTest_Std.Rules.Ask").at("1.0.0").use {}'], /is a UI rule/);
  await rig.fails(['run', rule('Free')], /is a free rule[^]*post-object/, { code: 2 });
  await rig.fails(['run', rule('Asks')], /Did you mean `OurTest_Std.Rules.Ask@1.0.0`/);
  await rig.ok('run OurTest_Std.Rules.Ask');
  await rig.fails('run OurTest_Std.Rules.Asks', /no rule or file[^]*Did you mean `OurTest_Std.Rules.Ask`/);
  await rig.fails('run', /needs a rule or a file/, { code: 2 });
  const { stdout } = await rig.ok('lua --analysis values.lua');
  assert.equal(
    stdout,
    `module    OurTest_Std.Rules@1.0.0\nfree rule ${rule('Free')}\nUI rule   ${rule('Ask')}\n`,
  );
});

it('spawns a program only with consent, and says how it ended', async (t) => {
  const rig = new Rig(t).write({ 'values.lua': spawner, 'sub/x': '' });
  const spawn = async (text, ...flags) =>
    (await rig.ok(['run', ...flags, rule('Spawn'), `script=${text}`])).stdout;
  assert.match(await spawn('touch ran'), /^nil sh was not run.*--allow-spawn.* denied 0$/);
  assert.equal(rig.exists('sub/ran'), false);
  assert.equal(await spawn('echo $A $HOME *', '--allow-spawn'), '0:1 x\ntrue 0 nil nil');
  assert.equal(await spawn('exit 3', '--allow-spawn'), 'nil sh exited with 3 exit 3');
  assert.equal(await spawn('kill -9 $$', '--allow-spawn'), 'nil sh was ended by SIGKILL signal 9');

  const { child, done } = rig.start([
    'run',
    '--allow-spawn',
    rule('Spawn'),
    'script=echo started; exec sleep 100',
  ]);
  await once(child.stdout, 'data');
  child.kill('SIGINT');
  assert.equal((await done).code, 130);
});

it('asks for that consent on a terminal', needsPrograms('script'), async (t) => {
  for (const [answer, ran] of [
    ['y', true],
    ['n', false],
  ]) {
    const rig = new Rig(t).write({ 'values.lua': spawner, 'sub/x': '' });
    const command = `${process.execPath} ${executable} run ${rule('Spawn')} script=:\\>ran`;
    const typist = `until grep -qs 'Let ' screen; do sleep 0.1; done; echo ${answer}; until grep -qs 'nil' screen; do sleep 0.1; done`;
    await rig.sh(`(${typist}) | script -qfec '${command}' screen`, { timeout: 60_000 });
    assert.match(rig.read('screen'), /Let OurTest_Std.Rules.Spawn@1.0.0 run sh /);
    assert.equal(rig.exists('sub/ran'), ran);
  }
});

it('lets a command write to the project, and elsewhere only where the user said', async (t) => {
  const body = `${textRule('Text', 'return finish("text")')}
    function uirules.Put(command, request)
      return { submit = { commands = { { "post-object", "${rule('Text')}", "-f", request.user.to or "../sneaky" } } } }
    end`;
  const rig = new Rig(t).write({ 'values.lua': script(body) });
  await rig.ok(['run', rule('Put'), 'to=../asked']);
  assert.equal(rig.read('../asked'), 'text');
  await rig.fails(['run', rule('Put')], /writes outside the project/);
  rig.write({
    'a.ps1': `Write-Host\r\n# return "post-object ${rule('Text')} -f got src=" .. request.srcfile.id\r\n# !dk!h\r\n`,
  });
  await rig.ok('run a.ps1');
  assert.equal(rig.read('got'), 'text');
});

it("shows an embedded script's errors in its file", async (t) => {
  const rig = new Rig(t).write({
    'a.c': Buffer.from(
      '\ufeffint x;\r\n/*\r\n * local a = 1\r\n * error("é")\r\n * !dk!jd\r\n */\r\n',
      'utf16le',
    ),
    'b.py': 'pass\r# end return 1\r# !dk!h',
    'c.txt': 'nothing',
  });
  await rig.fails('run a.c', /error: é[^]*a\.c:4:2[^]*\* error\("é"\)/);
  await rig.fails('run b.py', /<eof> expected near 'end'[^]*b\.py:2/);
  await rig.fails('run c.txt', /c\.txt has no embedded Lua[^]*!dk!h/);
});
