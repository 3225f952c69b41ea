// What tasks leave besides their results: definitions, events, failures and deeds that must be done again.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { BuildError, createEngine, lookUpCommand, openGraph, tokens } from '@formwork/core';
import { nothingStored, temporaryDirectory } from './engine.js';

/** `tasks` are kinds by name. Each is given its task, a function that asks for another, and one that reads a file. */
async function project(t, tasks, ...plugins) {
  const now = Date.now;
  Date.now = () => now() + 60_000;
  t.after(() => (Date.now = now));
  const home = temporaryDirectory(t);
  const environment = { FORMWORK_HOME: home };
  let [ran, edits] = [[], 0];
  const kinds = {};
  const asker = (task) => (name, places) => task.ask(kinds[name], null, places);
  for (const [name, work] of Object.entries(tasks)) {
    const run = async (task, _, places) => {
      ran.push(name);
      return work(task, asker(task), (file) => String(task.readFile(join(home, file)) ?? '').trim(), places);
    };
    kinds[name] = { name, run };
  }
  const apply = (host) => Object.values(kinds).forEach((kind) => host.provide(tokens.taskKind, kind));
  const engine = await createEngine([nothingStored, { name: 'kinds', repeatable: true, apply }, ...plugins], {
    environment,
  });
  const lookUp = (name) => lookUpCommand(openGraph('project', environment), name, environment);
  return {
    engine,
    write: (file, text) => fs.writeFileSync(join(home, file), text.padEnd(20 + ++edits)),
    graphFile: openGraph('project', environment).file,
    isSkipped: (name) => lookUp(name).unchanged !== undefined,
    lookUp,
    async build(name, record = lookUp(name)) {
      ran = [];
      const value = await engine
        .build((task) => asker(task)(name), { incremental: { record } })
        .catch((error) => error);
      return [value, ran.join(' ')];
    },
  };
}

const id = 'OurTest_Std.X@1.0.0';
const form = (word) => ({
  kind: 'form',
  id,
  form: { id, function: { args: [word] } },
  locate: () => undefined,
});
const wordOf = async (task) => (await task.find({ kind: 'form', id }))?.form.function.args[0] ?? 'undefined';

test('a definition is a result: its task is passed over, and its readers run only if it differs', async (t) => {
  const { write, build } = await project(t, {
    top: async (_, ask) => (await ask('definer'), ask('reader')),
    definer: (task, _, read) => task.define([form(read('word'))]),
    reader: async (task, _, read) => `${await wordOf(task)} ${read('other')}`,
  });
  write('word', 'a');
  assert.deepEqual(await build('top'), ['a ', 'top definer reader']);
  write('other', 'x');
  assert.deepEqual(await build('top'), ['a x', 'reader top']);
  write('word', 'a');
  assert.deepEqual(await build('top'), ['a x', 'definer']);
  write('word', 'b');
  assert.deepEqual(await build('top'), ['b x', 'definer reader top']);
  assert.deepEqual(await build('reader'), ['undefined x', 'reader']);
});

test('where the record of a definition is damaged, no task runs before the id is defined', async (t) => {
  const seen = new Set();
  const { write, build, graphFile } = await project(t, {
    top: (_, ask) => ask('definer'),
    definer: async (task, ask, read) => (
      read('other'),
      await task.define([form(read('word'))]),
      ask('reader')
    ),
    reader: async (task, _, read) => (seen.add(await wordOf(task)), read('other'), read('last')),
  });
  // The definition then lies in an earlier segment than the tasks that use it.
  for (const file of ['other', 'word', 'other']) {
    write(file, 'a');
    await build('top');
  }
  const bytes = fs.readFileSync(graphFile);
  write('last', 'b');
  seen.clear();
  for (let at = 0; at < bytes.length; at += 13) {
    fs.writeFileSync(graphFile, bytes.with(at, bytes[at] ^ 1));
    assert.equal((await build('top'))[0], 'b');
    assert.deepEqual([...seen], ['a'], `after damage at byte ${at}`);
  }
});

test('a graph that another build writes anew, before or during this one, costs it nothing', async (t) => {
  let meanwhile = () => {};
  const { write, build, lookUp, graphFile, engine } = await project(t, {
    top: async (_, ask) => [await ask('edited'), await ask('definer')],
    edited: async (_, __, read) => (meanwhile(), read('file')),
    definer: async (task, ask) => (await task.define([form('a')]), ask('reader')),
    reader: async (task, _, read) => (await wordOf(task)) + read('other'),
  });
  const versions = [];
  for (const _ of ['one', 'another']) {
    fs.rmSync(graphFile, { force: true });
    await build('top');
    versions.push(fs.readFileSync(graphFile));
  }
  const install = (bytes) => {
    fs.writeFileSync(`${graphFile}.new`, bytes);
    fs.renameSync(`${graphFile}.new`, graphFile);
  };
  let sources;
  engine.on((event) => event.type === 'build-end' && ({ sources } = event));
  write('file', 'edited');

  const record = lookUp('top');
  install(versions[0]);
  assert.deepEqual(await build('top', record), [['edited', 'a'], 'edited top']);
  assert.equal(sources().files.length, 2);

  install(versions[1]);
  meanwhile = () => install(versions[0]);
  assert.deepEqual(await build('top'), [['edited', 'a'], 'edited top']);
  assert.ok(sources().files.includes(graphFile), 'a watcher builds again to learn what to watch');
});

test('command lines that define one id differently each keep their own result, and are both skipped', async (t) => {
  const definer = (word) => async (task, ask) => (await task.define([form(word)]), ask('middle'));
  const { write, build, isSkipped } = await project(t, {
    a: definer('a'),
    b: definer('b'),
    middle: (_, ask) => ask('reader'),
    reader: async (task, _, read) => read(await wordOf(task)),
  });
  write('a', 'same');
  write('b', 'same');
  for (const name of ['a', 'b', 'a']) assert.equal((await build(name))[0], 'same');
  assert.deepEqual([isSkipped('a'), isSkipped('b')], [true, true]);
  for (const [touched, other] of ['ab', 'ba', 'ab']) {
    write(touched, 'same');
    assert.deepEqual(await build(touched), ['same', 'reader']);
    assert.deepEqual([isSkipped(touched), isSkipped(other)], [true, true]);
  }
  write('a', 'new');
  assert.deepEqual([isSkipped('a'), isSkipped('b')], [false, true]);
  assert.equal((await build('a'))[0], 'new');
});

test('an unrepeatable task runs in every build, and what stands on it only if its result differs', async (t) => {
  let clock = 0;
  const { build, isSkipped } = await project(t, {
    top: (_, ask) => ask('clock'),
    clock: async (task) => (task.unrepeatable(), clock),
  });
  assert.deepEqual(await build('top'), [0, 'top clock']);
  assert.deepEqual(await build('top'), [0, 'clock']);
  clock = 1;
  assert.deepEqual(await build('top'), [1, 'clock top']);
  assert.equal(isSkipped('top'), false);
});

test('of a plugin that is not repeatable, only the tasks that call on it run again', async (t) => {
  let word = 'a';
  const plugin = { name: 'unseen', apply: (host) => host.hooks.resolve.tap('unseen', () => form(word)) };
  const tasks = {
    top: async (_, ask) => `${await ask('reader')} ${await ask('other')}`,
    reader: wordOf,
    other: async () => 'x',
  };
  const { build, isSkipped } = await project(t, tasks, plugin);
  await build('top');
  assert.deepEqual(await build('top'), ['a x', '']);
  assert.equal(isSkipped('top'), false);
  word = 'b';
  assert.deepEqual(await build('top'), ['b x', 'reader top']);
});

test('a task that is passed over emits the events that it left', async (t) => {
  const { engine, write, build } = await project(t, {
    top: async (_, ask, read) => [await ask('middle'), read('file')],
    middle: (_, ask) => ask('talker'),
    talker: async (task) => task.emitWhenReused({ type: 'log', level: 'info', message: 'mind the gap' }),
  });
  const heard = [];
  engine.on(({ message }) => message && heard.push(message));
  await build('top');
  write('file', 'edited');
  assert.equal((await build('top'))[1], 'top');
  assert.deepEqual(heard, ['mind the gap']);
});

test('a failure keeps what succeeded, and is shown where its task was asked for', async (t) => {
  const location = { file: 'asked here', line: 1, column: 1 };
  const { write, build } = await project(t, {
    top: async (_, ask) => (await ask('sound'), ask('fragile', { place: () => location })),
    sound: async (_, __, read) => read('a'),
    async fragile(_, __, read, { place }) {
      if (read('b') === 'bad') throw new BuildError({ message: 'bad', location: place?.() });
    },
  });
  await build('top');
  write('b', 'bad');
  assert.deepEqual((await build('top'))[0].diagnostics, [{ message: 'bad', location }]);
  write('a', 'edited');
  assert.equal((await build('top'))[1], 'sound top fragile');
  write('b', 'good');
  assert.equal((await build('top'))[1].includes('sound'), false);
});

test('a cycle that an edit closes through recorded tasks is an error, and a dependency may be turned round', async (t) => {
  const needing = (name) => async (_, ask, read) => (read(name) ? `${name} ${await ask(read(name))}` : name);
  const { write, build } = await project(t, { a: needing('a'), b: needing('b'), c: needing('c') });
  write('a', 'b');
  write('b', 'c');
  assert.equal((await build('a'))[0], 'a b c');
  write('c', 'a');
  assert.match((await build('a'))[0].message, /depends on itself/);
  write('b', '');
  assert.equal((await build('c'))[0], 'c a b');
});

test('the released ways to be unrepeatable, and to keep a note, still work', async (t) => {
  const { write, build } = await project(t, {
    byBuild: async (task) => task.build.unrepeatable(),
    byField: async (task) => void (task.transient = true),
    async noting(task, _, read) {
      read('file');
      const count = async (own) => (own.note = (own.lastNote() ?? 0) + 1);
      return task.need({ key: 'counter' }, count);
    },
  });
  for (const name of ['byBuild', 'byField', 'byBuild', 'byField']) assert.equal((await build(name))[1], name);
  for (const count of [1, 2, 3]) {
    write('file', 'edited');
    assert.equal((await build('noting'))[0], count);
  }
});

test('work without a name has changed when two tasks below it swap their results', async (t) => {
  const both = (task) =>
    task.need({ key: 'both' }, async (task) => (await task.ask(file, 'a')) + (await task.ask(file, 'b')));
  const file = {
    name: 'file',
    run: async (task, name) =>
      String(task.readFile(join(task.build.settings.environment.FORMWORK_HOME, name))).trim(),
  };
  // `both` has run again by the time that `top` is checked.
  const { write, build } = await project(t, {
    top: both,
    first: async (task, ask) => (await both(task), ask('top')),
  });
  write('a', '1');
  write('b', '2');
  assert.equal((await build('first'))[0], '12');
  write('a', '2');
  write('b', '1');
  assert.equal((await build('first'))[0], '21');
});

test('what a plugin that is not repeatable asks for is not reused either', async (t) => {
  let outside;
  const own = { name: 'own', run: async () => outside };
  const answer = async (_, task) =>
    form((await task.ask(own, null)) + (await task.need({ key: 'kept', persist: true }, own.run)));
  for (const provides of [true, false]) {
    const apply = (host) => {
      if (provides) host.provide(tokens.taskKind, own);
      host.hooks.resolve.tapPromise('loose', answer);
    };
    const { build } = await project(
      t,
      { top: async (task, ask) => (await wordOf(task)) + (await ask('other')), other: () => '!' },
      { name: 'loose', apply },
    );
    outside = 'a';
    assert.deepEqual(await build('top'), ['aa!', 'top other']);
    outside = 'b';
    assert.deepEqual(await build('top'), ['bb!', 'top']);
  }
});
