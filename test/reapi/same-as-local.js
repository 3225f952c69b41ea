// An action gives the same result on a worker as on this machine. Run against the mock, and against Bazel's worker.
import assert from 'node:assert/strict';
import { randomUUID } from 'node:crypto';
import { test } from 'node:test';
import { ACTION_ROOT, HOST_PATH } from '@formwork/core';
import execLocal from '@formwork/exec-local';
import execReapi from '@formwork/exec-reapi';
import { memoryStore, testEngine } from '@formwork/testkit';
import { Random } from '../model/random.js';
import { needsPrograms } from '../rig.js';
import { readListing, storeListing, toolchain } from '../trees.js';

const under = (directory, listing) =>
  Object.fromEntries(Object.entries(listing).map(([path, text]) => [`${directory}/${path}`, text]));

/** The listing of a verbatim action's outputs, or the message of its error. With `attempt`, more of the outcome. */
export async function outcomeOf(t, executor, script, { inputs = {}, attempt, ...more } = {}) {
  const engine = await testEngine(t, [memoryStore(), executor]);
  const work = async (task) => {
    const { store } = task.build;
    const action = {
      commands: [['sh', '-ec', script]],
      environment: { PATH: HOST_PATH, ROOT: ACTION_ROOT, UNSEEN: randomUUID() },
      inputs: await storeListing(store, inputs),
      directories: ['out'],
      outputs: ['out'],
      platform: {},
      verbatim: true,
      ...more,
    };
    const request = { action, label: 'the action' };
    if (!attempt) return readListing(store, await task.build.runAction(task, request));
    const { outputs, output, exitCode, failure } = await task.build.attemptAction(task, request);
    const [{ message, details } = {}] = failure?.diagnostics ?? [];
    return { outputs: await readListing(store, outputs), output, exitCode, message, details };
  };
  return engine.build(work).catch((error) => error.message);
}

/** `start(t)` gives a server with a `url`. */
export function testSameAsLocal(start) {
  /** Gives a function that runs an action in both places, and returns what they agree on. */
  async function both(t) {
    const { url } = await start(t);
    return async (script, options) => {
      const [local, remote] = await Promise.all(
        [execLocal(), execReapi({ url })].map((executor) => outcomeOf(t, executor, script, options)),
      );
      assert.deepEqual(remote, local, script);
      return remote;
    };
  }

  test('a verbatim tree works on the worker, and comes back as it went', async (t) => {
    const run = await both(t);
    const listing = { ...toolchain, 'line\nbreak': '-> tail\n', 'a\\..\\b': '', manifest: '*mine' };
    const script = '(cd out; ./configure; node_modules/.bin/x; cat lib/libz.so) >said';
    assert.deepEqual(await run(script, { inputs: under('out', listing), outputs: ['out', 'said'] }), {
      ...under('out', listing),
      said: 'configured\nx ran\nlibrary',
    });
  });

  test('inputs have one time and fixed modes, and new files the same umask', async (t) => {
    const run = await both(t);
    const inputs = { ...under('in', toolchain), '.in/1/tool': '*x', '.in/1/twin': 'a', '.in/2/twin': 'a' };
    const script = `seen=$(find in .in out . -maxdepth 9 -printf '%m %y %T@ %p\\n' | sort -u)
      echo "$seen" >out/seen; umask >out/umask; [ ! .in/1/twin -ef .in/2/twin ]`;
    const { 'out/seen': seen, 'out/umask': umask } = await run(script, { inputs });
    assert.equal(umask, '0022\n');
    assert.deepEqual(
      new Set(seen.match(/^\d+ . \d+/gm)),
      new Set(['644 f', '755 d', '755 f', '777 l'].map((kind) => `${kind} 946684800`)),
    );
  });

  test('outputs of every sort come back as they do from a local run', async (t) => {
    const run = await both(t);
    const cases = [
      [':', {}, { out: '/' }],
      ['rmdir out', {}, {}],
      ['rmdir out; ln -s /etc out', {}, { out: '-> /etc' }],
      ['rmdir out; echo >out; chmod 700 out', {}, { out: '*\n' }],
      ['mkdir out/d; ln -s "$ROOT/out/f" out/d/l', {}, { 'out/d/l': '-> ../f' }],
      ['echo >out/a; ln out/a out/b; chmod 655 out/a', {}, { 'out/a': '\n', 'out/b': '\n' }],
      ['mkdir out/d; : >out/d/f', { outputs: ['out/d/f', 'out', 'absent/x'] }, { 'out/d/f': '' }],
      ['ln -s out l', { outputs: ['.'] }, { l: '-> out', out: '/' }],
      [lockedScript, {}, lockedListing],
      ['mkfifo out/p', {}, 'the output out/p is a pipe, a socket or a device'],
      [": >out/$(printf 'caf\\351')", {}, 'the output out/caf\\xe9 has a name that is not UTF-8'],
      [
        ": >out/$(printf '\\355\\240\\200')",
        { verbatim: false },
        /\\xed\\xa0\\x80 has a name that is not UTF-8/,
      ],
      ["ln -s $(printf '\\351') out/l", {}, 'the output out/l is a link to \\xe9, a name that is not UTF-8'],
      ['ln -s /etc l', { outputs: ['l/hostname'] }, 'the output l/hostname lies under the link l'],
      [':', { inputs: { l: '-> /tmp', 'l/x': '' } }, /cannot be written.* l\/x needs a directory at l/],
    ];
    for (const [script, options, expected] of cases) {
      const outcome = await run(script, options);
      if (expected instanceof RegExp) assert.match(outcome, expected);
      else assert.deepEqual(outcome, expected, script);
    }
  });

  test('commands start in the subdirectory, and paths stay relative to the root', async (t) => {
    const run = await both(t);
    const options = { directory: "sub dir/it's", inputs: { "sub dir/it's/tool": '*#!/bin/sh\necho ran' } };
    const script = './tool >"$ROOT/out/said"; [ . -ef "$ROOT/sub dir/it\'s" ]';
    for (const more of [{}, { timeout: 600 }, { verbatim: false }])
      assert.deepEqual(await run(script, { ...options, ...more }), { 'out/said': 'ran\n' });
    assert.deepEqual(await run('ls >../../out/seen', { directory: 'made/anew' }), { 'out/seen': '' });
  });

  test('a depfile is read, and left out of the outputs', async (t) => {
    const run = await both(t);
    for (const verbatim of [true, false]) {
      const options = { verbatim, depfile: 'd', outputs: ['out', 'd'] };
      assert.deepEqual(await run('echo "f: $ROOT/x" >d; : >out/f', options), { 'out/f': '' });
    }
  });

  test('outputs come back after a failure if asked for, and never hide it', async (t) => {
    const run = await both(t);
    const commands = (script) => [script, ': >out/late'].map((each) => ['sh', '-c', each]);
    const failing = (script, more) =>
      run('', {
        commands: commands(`${script}; echo said; exit 3`),
        attempt: true,
        outputsOnFailure: true,
        ...more,
      });
    const cases = [
      ['echo log >out/log; ln -s log out/l', {}, { 'out/l': '-> log', 'out/log': 'log\n' }],
      ['echo log >out/log', { verbatim: false, timeout: 600 }, { 'out/log': 'log\n' }],
      ['echo log >out/log', { outputsOnFailure: false }, {}],
      ['echo log >out/log; mkfifo p', { outputs: ['out', 'p'], verbatim: false }, {}],
      ["ln -s $(printf '\\351') out/l", {}, {}],
    ];
    for (const [script, more, expected] of cases) {
      const { outputs, output, exitCode } = await failing(script, more);
      assert.deepEqual([outputs, output, exitCode], [expected, 'said\n', 3], script);
    }
  });

  test(
    'a timeout stops the commands, and keeps what they printed and wrote',
    needsPrograms('timeout'),
    async (t) => {
      const run = await both(t);
      const commands = ['echo log >out/log; echo said; sleep 600 & sleep 600', ': >out/late'].map((each) => [
        'sh',
        '-c',
        each,
      ]);
      const { outputs, output, message } = await run('', {
        commands,
        timeout: 1.5,
        attempt: true,
        outputsOnFailure: true,
      });
      assert.deepEqual([outputs, output], [{ 'out/log': 'log\n' }, 'said\n']);
      assert.match(message, /timed out after 1.5 s/);
    },
  );

  test('any tree passes through a worker unchanged', async (t) => {
    const { url } = await start(t);
    const random = new Random('worker');
    const pieces = [
      ...'ab \\\'"$`*?[]%:;-\n\t\x7f',
      'é',
      'e\u0301',
      '😀',
      '\ufffd',
      '\u{10ffff}',
      '%s',
      '\\c',
    ];
    const name = () => Array.from({ length: 1 + random.below(3) }, () => random.pick(pieces)).join('');
    const target = () => [random.pick(['', '.', '..', name()]), name()].join('/');
    // More executables than go on one line of the launcher's.
    const inputs = Object.fromEntries(Array.from({ length: 210 }, (_, index) => [`out/bin/${index}`, '*']));
    for (let count = 0; count < 120; count++)
      inputs[`out/${name()}/${name()}`] = random.pick(['text', '*text', '/', `-> ${target()}`]);
    assert.deepEqual(await outcomeOf(t, execReapi({ url }), ':', { inputs }), inputs);
  });
}

/** Leaves what its owner may not read, write or search, as tar does when an archive says so. */
export const lockedScript = `cd out; mkdir -p shut/deep fixed; echo >shut/deep/f; echo >fixed/x; ln -s x fixed/l
  chmod 0 shut/deep/f shut/deep shut; chmod 100 fixed/x; chmod 555 fixed . ..`;
export const lockedListing = { 'out/fixed/l': '-> x', 'out/fixed/x': '*\n', 'out/shut/deep/f': '\n' };
