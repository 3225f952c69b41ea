// What must hold on every server. Run against the mock, and against Bazel's worker.
import assert from 'node:assert/strict';
import { randomBytes, randomUUID } from 'node:crypto';
import { test } from 'node:test';
import execReapi from '@formwork/exec-reapi';
import { executeSuite, memoryStore, testEngine } from '@formwork/testkit';
import { HOST_PATH, sortTree, treeFile } from '@formwork/core';
import { afterChangeOfDirectory, usingOwnDirectories } from '../build/own-directories.js';
import { linesOf } from '../build/project.js';
import { needsPrograms, shellForm, slot } from '../rig.js';
import { buildKit, buildLinksToInputs, writeKit } from '../trees.js';
import { constrained, executorsOf, get, id, RemoteRig, startFront } from './remote-rig.js';
import { testSameAsLocal } from './same-as-local.js';

/** `start(t)` gives a server with a `url` and a `port`. */
export function testAnyServer(name, start) {
  const project = async (t, options) => new RemoteRig(t, { url: (await start(t)).url, ...options });

  executeSuite(name, { plugins: async (t) => [execReapi({ url: (await start(t)).url })], elsewhere: true });
  testSameAsLocal(start);

  test("a function's six directories hold after a cd", async (t) => {
    assert.deepEqual(await linesOf(usingOwnDirectories(await project(t)), 'Own'), afterChangeOfDirectory);
  });

  /** Runs one action without a form, and returns its outputs as text. */
  async function runAction(t, script, { files = {}, links = {}, ...more } = {}) {
    const engine = await testEngine(t, [memoryStore(), execReapi({ url: (await start(t)).url })]);
    return engine.build(async (task) => {
      const { store } = task.build;
      const inputs = Object.entries(links).map(([path, target]) => ({ type: 'link', path, target }));
      for (const [path, text] of Object.entries(files)) {
        inputs.push(treeFile(path, await store.putBytes(text), text.startsWith('#!')));
      }
      const action = {
        commands: [['sh', '-c', script]],
        environment: { PATH: HOST_PATH },
        inputs: sortTree(inputs),
        directories: ['out'],
        outputs: ['out'],
        platform: {},
        ...more,
      };
      const texts = {};
      for (const file of await task.build.runAction(task, { action, label: 'the action' })) {
        texts[file.path] = String(await store.bytes(file));
      }
      return texts;
    });
  }

  test('names that are not plain arrive and come back as they are', async (t) => {
    const names = ['é/日本/ß.txt', 'é/plain', `-n it's $(x) "y"`, 'line\nbreak', '*', '..x', '.hidden'];
    const files = Object.fromEntries(names.map((each) => [`out/${each}`, each]));
    const texts = await runAction(t, 'cat out/é/日本/ß.txt ü >out/😀', {
      files,
      links: { ü: 'out/é/plain' },
    });
    assert.deepEqual(texts, { ...files, 'out/😀': 'é/日本/ß.txté/plain' });
  });

  test('a function edits an input in its output directory, and the next gets the original', async (t) => {
    const files = { 'out/log': 'one ', '.in/1/word': 'two' };
    for (const word of ['a', 'b']) {
      const texts = await runAction(t, `cat .in/1/word >>out/log; printf ${word} >>out/log`, { files });
      assert.deepEqual(texts, { 'out/log': `one two${word}` });
    }
  });

  test('outputs may nest, and programs and variables may have odd names', async (t) => {
    const texts = await runAction(t, '', {
      files: { 'a=b': '#!/bin/sh\nmkdir out/d; : >out/d/e\n' },
      commands: [['./a=b'], ['awk', 'BEGIN { printf "%s", ENVIRON["odd.name"] >"out/odd" }']],
      environment: { PATH: HOST_PATH, 'odd.name': 'kept' },
      outputs: ['out/d', 'out'],
    });
    assert.deepEqual(texts, { 'out/d/e': '', 'out/odd': 'kept' });
  });

  test('outputs that are no files are refused by name', async (t) => {
    const cases = {
      'ln -s nowhere out/x': 'out/x is a link to nothing',
      'mkdir out/d; ln -s .. out/d/x': 'out/d/x is a link to a directory that holds it',
      'mkdir d; ln -s ../../run.sh d/x; ln -s ../d out/d':
        "out/d/x is a link that leads outside the function's directory",
      'mkfifo out/x': 'out/x is neither a file nor a directory',
    };
    for (const [script, problem] of Object.entries(cases)) {
      await assert.rejects(runAction(t, script), { message: `the output ${problem}` });
    }
  });

  test('--remote-executor builds a chain of forms, and a second client gets it from the cache', async (t) => {
    const { url } = await start(t);
    const rig = new RemoteRig(t, {}).write({ 'seed.txt': randomUUID() });
    const first = 'Remote_Demo.First@1.0.0';
    rig.values({
      bundles: [rig.bundle('Remote_Demo.Files@1.0.0', ['seed.txt'])],
      forms: [
        shellForm(first, 'test -d "$HOME" -a -d "$TMPDIR" && cat seed seed >$OUT/out', {
          precommands: ['get-asset Remote_Demo.Files@1.0.0 -p seed.txt -f seed'],
        }),
        shellForm(id, 'echo said; echo warned >&2; echo more; wc -c <in/out >$OUT/out', {
          precommands: [`get-object ${first} -s ${slot} -d in`],
        }),
      ],
    });
    const built = await rig.build(`--remote-executor ${url} ${get()}`);
    assert.deepEqual(built.ran, [first, id]);
    assert.deepEqual(executorsOf(built), ['exec-reapi', 'exec-reapi']);
    assert.equal(built.events.findLast(({ type }) => type === 'action-end').output, 'said\nwarned\nmore\n');
    assert.equal(rig.read('out/out'), '72\n');

    const second = rig.clone(t, { url });
    const cached = await second.build(get());
    assert.deepEqual(cached.ran, []);
    assert.equal(cached.events.filter(({ status }) => status === 'cached').length, 2);
    assert.equal(second.read('out/out'), '72\n');
  });

  test('the standard rules carry a tree there and back, and a second client gets it lazily', async (t) => {
    const rig = await writeKit(await project(t, { salt: randomUUID() }));
    assert.deepEqual((await buildKit(rig)).flatMap(executorsOf), ['exec-reapi', 'exec-reapi']);
    const second = await writeKit(new RemoteRig(t, { ...rig.options, lazyOutputs: true }));
    assert.deepEqual(
      (await buildKit(second)).flatMap(({ ran }) => ran),
      [],
    );
  });

  test("a link to a command's input comes back as a copy", async (t) => {
    await buildLinksToInputs(await project(t, { salt: randomUUID() }));
  });

  test('a function that fails is reported as a local one is, and runs again next time', async (t) => {
    const rig = (await project(t)).form('echo before; echo complaint >&2; exit 3');
    const remote = await rig.fails(get(), /exited with code 3[^]*before\n.*complaint/);
    rig.remove('formwork.config.jsonc');
    const local = await rig.fails(get(), /exited with code 3/);
    const timeless = ({ stderr }) => stderr.replace(/[\d.]+ ?m?s\b/g, '');
    assert.equal(timeless(remote), timeless(local));
  });

  test('results of different platforms, instances and salts are kept apart', async (t) => {
    const rig = await project(t, { platform: { pool: 'a' } });
    const form = shellForm(id, `od -An -N8 -tx1 /dev/urandom >$OUT/out # ${randomUUID()}`);
    const results = [];
    const build = async () => (await rig.ok(get()), results.push(rig.read('out/out')));
    await build(rig.values({ forms: [form] }));
    await build(rig.configure({ platform: { pool: 'b' } }));
    await build(rig.values({ forms: [constrained(form, { pool: 'c' })] }));
    await build(rig.configure({ salt: 'new compilers' }));
    assert.equal(new Set(results).size, 4);
    assert.deepEqual(executorsOf(await rig.configure({ instance: 'other' }).build(get())), ['exec-reapi']);
    rig.remove('formwork.config.jsonc');
    assert.deepEqual(executorsOf(await rig.build(get())), ['exec-local']);
  });

  test('inputs that fill several batches, and one that fits none, arrive', async (t) => {
    const rig = await project(t);
    const sizes = [...Array(9).fill(1 << 19), (1 << 20) - 128, 60_000, 4 << 20, 0];
    const files = Object.fromEntries(sizes.map((size, index) => [`in/${index + 10}`, randomBytes(size)]));
    rig.write(files).values({
      bundles: [rig.bundle('Remote_Demo.Files@1.0.0', Object.keys(files))],
      forms: [
        shellForm(id, 'cat b/in/* >$OUT/out', { precommands: ['get-bundle Remote_Demo.Files@1.0.0 -d b'] }),
      ],
    });
    await rig.ok(get());
    assert.ok(rig.read('out/out', null).equals(Buffer.concat(Object.values(files))));
  });

  test('a connection that breaks or goes silent while a function runs is made again', async (t) => {
    for (const fault of ['cut', 'freeze']) {
      const front = await startFront(t, (await start(t)).port);
      const rig = new RemoteRig(t, { url: front.url, stallTimeout: 1 });
      const gate = rig.gate();
      const { done } = rig.form(`${gate.script}; echo whole >$OUT/out`).start(get());
      await gate.reached();
      front[fault]();
      gate.open();
      const { code, stderr } = await done;
      assert.equal(code, 0, stderr);
      assert.equal(rig.read('out/out'), 'whole\n');
    }
  });

  test('TLS checks the server, and presents a client certificate', needsPrograms('openssl'), async (t) => {
    const rig = new RemoteRig(t, { retries: 0 }).form('echo private >$OUT/out');
    const make = (name, more) =>
      `openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -subj /CN=${name} -keyout ${name}.key -out ${name}.pem ${more}`;
    const signed = '-CA ca.pem -CAkey ca.key -addext basicConstraints=CA:FALSE';
    await rig.sh(
      [
        make('ca', ''),
        make('farm', `${signed} -addext subjectAltName=DNS:farm.test`),
        make('me', signed),
      ].join('&&'),
    );
    const [ca, cert, key] = ['ca.pem', 'farm.pem', 'farm.key'].map((file) => rig.read(file));
    const { url } = await startFront(t, (await start(t)).port, { ca, cert, key, requestCert: true });
    const tls = { ca: 'ca.pem', serverName: 'farm.test', certificate: 'me.pem', key: 'me.key' };
    const refused = (change, pattern) =>
      rig.configure({ url, tls: { ...tls, ...change } }).fails(get(), pattern);

    await refused({ ca: undefined }, /certificate[^]*Check the tls options/);
    await refused({ serverName: 'other.test' }, /altnames[^]*Check the tls options/i);
    await refused({ certificate: undefined, key: undefined }, /could not run[^]*UNAVAILABLE/);
    await refused({ key: 'farm.key' }, /client certificate of exec-reapi cannot be used/);
    await refused({ key: undefined }, /tls.certificate and tls.key together/);
    await refused({ ca: 'absent.pem' }, /absent.pem.*no such file/);
    // As a Windows editor would save it.
    rig.write({ 'ca.pem': Buffer.from(`\ufeff${ca.replaceAll('\n', '\r\n')}`, 'utf16le') });
    await rig.configure({ tls }).ok(get());
    assert.equal(rig.read('out/out'), 'private\n');
  });
}
