import assert from 'node:assert/strict';
import fs from 'node:fs';
import { test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { Rig } from '../rig.js';
import { form, gate, get, id, linesOf, project, until } from './project.js';

function watch(rig, args) {
  const { child, done } = rig.start(['--json', '-a', 'watch', ...args]);
  let text = '';
  child.stdout.on('data', (chunk) => (text += chunk));
  const events = () => (text.includes('\n') ? linesOf(text.slice(0, text.lastIndexOf('\n'))) : []);
  return {
    child,
    done,
    builds: () => events().filter(({ type }) => type === 'build-start').length,
    /** Waits until no build runs, the last one ended as `ok` says, and `condition` holds. */
    idle: (ok, condition = () => true) =>
      until(
        () => events().at(-1)?.type === 'watch-idle' && events().at(-1).ok === ok && condition(),
        () => text,
      ),
  };
}

const holds = (rig, text) => () => rig.exists('out/out') && rig.read('out/out') === text;

test('watch follows sources, build files, outputs and the configuration, and survives failures', async (t) => {
  const rig = project(t);
  const watcher = watch(rig, get('Top', '-d', 'out'));
  await watcher.idle(true, holds(rig, 'HELLO\nHELLO\n'));

  // As editors save: a new file takes the place of the old.
  fs.renameSync(rig.write({ 'in.tmp': 'a\n' }).path('in.tmp'), rig.path('in.txt'));
  await watcher.idle(true, holds(rig, 'A\nA\n'));

  const values = rig.read('project.values.jsonc');
  rig.write({ 'project.values.jsonc': '{' });
  await watcher.idle(false);
  rig.write({ 'project.values.jsonc': values.replace('Upper Upper', 'Upper') });
  await watcher.idle(true, holds(rig, 'A\n'));

  rig.remove('out');
  await watcher.idle(true, holds(rig, 'A\n'));

  rig.write({ 'formwork.config.jsonc': '{ "jobs": 0 }' });
  await watcher.idle(false);
  rig.remove('formwork.config.jsonc');
  await watcher.idle(true);

  rig.write({ 'etc/dk/v/deep/new.values.json': '[' });
  await watcher.idle(false);

  watcher.child.kill('SIGINT');
  assert.equal((await watcher.done).code, 130);
});

test('an edit made during a build is not lost', async (t) => {
  const rig = new Rig(t).write({ 'in.txt': 'before\n' });
  rig.values({
    bundles: [rig.bundle(id('Sources'), ['in.txt'])],
    forms: [
      form('Slow', `${gate(rig, 'slow')}; cp in $OUT/out`, [`get-asset ${id('Sources')} -p in.txt -f in`]),
    ],
  });
  const watcher = watch(rig, get('Slow', '-d', 'out'));
  await until(() => rig.exists('../slow.started'));
  rig.write({ 'in.txt': 'during\n', '../slow.go': '' });
  await watcher.idle(true, holds(rig, 'during\n'));
});

test('its own outputs, its own fixes and unrelated files start no build', async (t) => {
  const rig = new Rig(t).write({ 'src/in.txt': 'a\n' });
  const sources = {
    id: id('Sources'),
    listing: { origins: [{ name: 'p', mirrors: ['.'] }] },
    assets: [{ origin: 'p', path: 'src', checksum: { sha256: 'fill-me-in' } }],
  };
  // Its output differs each time, and lands among its own sources.
  rig.values({
    bundles: [sources],
    forms: [form('Grows', 'pwd >$OUT/out', [`get-asset ${id('Sources')} -p src -d src`])],
  });
  const watcher = watch(rig, get('Grows', '-d', 'src/out'));
  await watcher.idle(true);
  rig.write({ 'notes.txt': 'unrelated' });
  await sleep(1500);
  assert.equal(watcher.builds(), 1);
});

test('watch starts anew after an edit of what a plugin imports, and outlasts one that does not load', async (t) => {
  const rig = new Rig(t).write({
    'word.mjs': `export default 'one';`,
    'plugin.mjs': `import word from './word.mjs';
      const id = '${id('Word')}';
      const run = { args: ['sh', '-c', "'echo $1 >$0/out'", '\${SLOT.request}', word] };
      const form = { id, function: run, outputs: { assets: [{ slots: ['Release.Agnostic'], paths: ['out'] }] } };
      const resolve = (query) => (query.id === id ? { kind: 'form', id, form, locate() {} } : undefined);
      export default () => ({ name: 'word', repeatable: true, apply: (host) => host.hooks.resolve.tap('word', resolve) });`,
    'formwork.config.jsonc': { plugins: { './plugin.mjs': true } },
  });
  const watcher = watch(rig, get('Word', '-d', 'out'));
  await watcher.idle(true, holds(rig, 'one\n'));
  rig.write({ 'word.mjs': `export default 'two';` });
  await watcher.idle(true, holds(rig, 'two\n'));
  rig.write({ 'word.mjs': 'export default (' });
  await watcher.idle(false);
  rig.write({ 'word.mjs': `export default 'three';` });
  await watcher.idle(true, holds(rig, 'three\n'));
  watcher.child.kill('SIGTERM');
  assert.equal((await watcher.done).code, 130);
});

test('watch stops at a mistake on the command line', async (t) => {
  await project(t).fails('watch get-object', /needs an id/, { code: 2 });
});
