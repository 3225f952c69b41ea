// An action gives the same result on a worker as on this machine. Run against the mock, and against Bazel's worker.
import assert from 'node:assert/strict';
import { randomUUID } from 'node:crypto';
import { test } from 'node:test';
import { ACTION_ROOT, HOST_PATH } from '@formwork/core';
import execLocal from '@formwork/exec-local';
import execReapi from '@formwork/exec-reapi';
import { memoryStore, testEngine } from '@formwork/testkit';
import { Random } from '../model/random.js';
import { readListing, storeListing, toolchain } from '../trees.js';

const under = (directory, listing) =>
  Object.fromEntries(Object.entries(listing).map(([path, text]) => [`${directory}/${path}`, text]));

/** The listing of a verbatim action's outputs, or the message of its error. */
export async function outcomeOf(t, executor, script, { inputs = {}, ...more } = {}) {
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
    return readListing(store, await task.build.runAction(task, { action, label: 'the action' }));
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
