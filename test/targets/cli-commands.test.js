import assert from 'node:assert/strict';
import fs from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { test } from 'node:test';
import { pathToFileURL } from 'node:url';
import { commandPlugin, form, linesOf, needing, until } from '../cli/project.js';
import { needsPrograms, Rig } from '../rig.js';
import { targetProject, topFile } from './cli-project.js';

const deep = { cwd: 'sub/deep' };

test('list shows targets and options first', async (t) => {
  const rig = targetProject(t);
  assert.match(
    (await rig.ok('list', deep)).stdout,
    /^table +command\n[^]*sub:copy +command\n\n-D word=plain +option +What table says\n\nFormworkStd/,
  );
  assert.deepEqual(linesOf((await rig.ok('list smok --json')).stdout), [
    { type: 'target', label: 'smoke', kind: 'test', test: true },
  ]);
});

test('check reports each problem once, in order, with those of values files', async (t) => {
  const rig = targetProject(t);
  assert.match((await rig.ok('check', deep)).stdout, /^No problems in 4 targets, 0 forms/);
  rig.write({
    'formwork.lua': `project { name = "p", library = "AcmeShapes_Std" }
command { name = "a", inputs = "none/*", script = "true" }
command { name = "b", scrip = "true" }
group { name = "c", deps = ":d" }`,
  });
  rig.values({ forms: [form('Bad', 'true', [needing('Missing')])] });
  const { stderr } = await rig.fails('check', /error/, deep);
  assert.deepEqual(
    [...stderr.matchAll(/--> .*\/(formwork.lua:\d|project.values)/g)].map(([, place]) => place),
    ['formwork.lua:2', 'formwork.lua:3', 'formwork.lua:4', 'project.values'],
  );
});

test('completion offers targets, tests, modes and options', async (t) => {
  const rig = targetProject(t);
  const offered = async (line) => {
    const { stdout } = await rig.ok(['completion', 'query-line', `formwork ${line}`], deep);
    return stdout
      .trimEnd()
      .split('\n')
      .slice(1)
      .map((each) => each.split('\t')[0]);
  };
  assert.deepEqual(await offered('build -j2 '), ['table', 'show', 'smoke', 'copy']);
  assert.deepEqual(await offered('build su'), ['sub:copy']);
  assert.deepEqual(await offered('watch test '), ['smoke']);
  assert.deepEqual(await offered('run sh'), ['show']);
  assert.deepEqual(await offered('build --mo'), ['--mode']);
  assert.deepEqual(await offered('build --mode '), ['debug', 'release']);
  assert.deepEqual(await offered('-D '), ['word=']);
  assert.deepEqual(await offered('test -Dw'), ['-Dword=']);
});

test('watch follows sources and Lua from below the top, and its own results start nothing', async (t) => {
  const rig = targetProject(t, {
    'formwork.lua': `${topFile} test { name = "bad", inputs = "sub:copy", script = "date +%N | tee $OUT/x; false" }`,
    'sub/deep/p.mjs': commandPlugin('hi', ''),
  });
  const { child, done } = rig.start('watch test --json --explain --plugin ./p.mjs', deep);
  let text = '';
  child.stdout.on('data', (chunk) => (text += chunk));
  const events = (type) =>
    linesOf(text.slice(0, text.lastIndexOf('\n')) || '{}').filter((each) => each.type === type);
  const edits = [
    ['sub/deep/a.txt', 'b\n'],
    ['sub/deep/p.mjs', commandPlugin('ho', '')],
    ['formwork.lua', topFile.replace('plain', 'other')],
  ];
  for (const [round, [path, content]] of edits.entries()) {
    await until(
      () => events('watch-idle').length > round,
      () => text,
    );
    rig.write({ [path]: content });
  }
  await until(
    () => events('watch-idle').length > edits.length,
    () => text,
  );
  // Time for a change that it should not see to be seen.
  await sleep(300);
  child.kill();
  await done;
  assert.deepEqual(
    events('watch-change').map(({ path }) => path),
    edits.map(([path]) => rig.path(path)),
  );
  assert.ok(events('action-start').some(({ reasons }) => reasons.includes('input sub/deep/a.txt changed')));
  assert.equal(rig.read('out/debug/table/table'), 'other debug\n');
});

test("verify names the target's step and file, and delivers nothing", async (t) => {
  const rig = targetProject(t, {
    'sub/formwork.lua': `command { name = "stamp", script = 'date +%s > "$OUT/time"' }`,
  });
  await rig.fails(
    'verify build',
    /error: run sub:stamp is not reproducible.*\n {2}\$OUT\/time: line 1 is/,
    deep,
  );
  assert.match((await rig.ok('verify test --junit j.xml')).stdout, /Reproducible: 2 steps/);
  await rig.fails('verify run show', /verify build TARGET/, { code: 2 });
  assert.ok(!rig.exists('out') && !rig.exists('j.xml'));
});

test('init writes a formwork.lua with a test that passes', async (t) => {
  const rig = new Rig(t, { name: '-my project é' });
  await rig.ok('init');
  assert.match(rig.read('formwork.lua'), /^project \{ name = "my-project"/);
  assert.match((await rig.ok('test')).stdout, /^PASS is-loud/);
});

test('init writes only a formwork.lua for sources that a plugin knows, and only once', async (t) => {
  const rig = new Rig(t).write({
    'starter.mjs': `export default () => ({
      name: 'starter',
      apply: (host) => host.provide(Symbol.for('formwork.targetStarter'), ({ name, files, read }) =>
        ['-- ' + files.join(' ') + ' ' + read('deep/a.x'), 'test { name = "' + name + '", script = "true" }']),
    });`,
    'app/deep/a.x': 'found',
    'app/.gitignore': 'junk\n',
    'app/junk/b.x': '',
    'app/out/c.x': '',
  });
  await rig.ok('init app --plugin ./starter.mjs');
  assert.deepEqual(fs.readdirSync(rig.path('app')).sort(), [
    '.gitignore',
    'deep',
    'formwork.lua',
    'junk',
    'out',
  ]);
  assert.match(rig.read('app/formwork.lua'), /^-- .gitignore deep\/a.x found$/m);
  assert.match((await rig.ok('-C app test')).stdout, /^PASS app/);
  await rig.fails(
    'init app --plugin ./starter.mjs',
    /app\/formwork.lua already exists, so nothing was written/,
  );
});

test(
  'the report groups steps by target, and shows what a test printed as text',
  needsPrograms('chromium'),
  async (t) => {
    const rig = targetProject(t, {
      'formwork.lua': `${topFile} test { name = "bad", script = [[printf '</script><b>\\377\\000'; false]] }`,
    });
    await rig.fails('test --report r.html', /1 failed/, deep);
    const { chromium } = await import('playwright-core');
    const executablePath = process.env.PATH.split(':')
      .map((each) => join(each, 'chromium'))
      .find(fs.existsSync);
    const browser = await chromium.launch({ executablePath });
    t.after(() => browser.close());
    const page = await browser.newPage();
    const errors = [];
    page.on('pageerror', (error) => errors.push(error));
    await page.goto(pathToFileURL(rig.path('sub/deep/r.html')).href);
    assert.equal(await page.textContent('#tests [open] pre'), '</script><b>\ufffd\\x00');
    assert.deepEqual((await page.locator('#targets summary b').allTextContents()).sort(), [
      'bad',
      'smoke',
      'table',
    ]);
    await page.click('#targets summary:has-text("table")');
    await page.click('#targets button:text("run table")');
    assert.match(await page.textContent('#details'), /echo plain debug/);
    const { boxes } = JSON.parse(await page.textContent('#data'));
    assert.deepEqual(
      boxes.flatMap(({ label, needs }) => needs.map((need) => [label, boxes[need].label])),
      [['smoke', 'table']],
    );
    assert.deepEqual(errors, []);
  },
);
