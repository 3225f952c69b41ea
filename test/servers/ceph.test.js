// The remote cache against a real S3 server. Each test has a prefix of its own in one bucket.
import assert from 'node:assert/strict';
import { randomUUID } from 'node:crypto';
import fs from 'node:fs';
import { after, test } from 'node:test';
import { S3 } from '@aws-sdk/client-s3';
import { decodeTrace, encodeTrace, treeFile } from '@formwork/core';
import storeS3 from '@formwork/store-s3';
import { storeSuite } from '@formwork/testkit';
import { writeCLibrary } from '../c-library.js';
import { awsVariables, chain, ids, Machine } from '../plugins/machine.js';
import { needsPrograms, sha256, slot } from '../rig.js';
import { passCarried, writeCarried } from '../targets/carried.js';
import { buildKit, listingOf, objectsPlugin, toolchain, writeKit } from '../trees.js';
import { startCeph } from './ceph.js';

const { endpoint, credentials, stranger, stop } = await startCeph();
for (const name of Object.keys(process.env)) if (name.startsWith('AWS_')) delete process.env[name];
Object.assign(process.env, awsVariables(endpoint, credentials), {
  AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED: 'true',
});
const client = new S3({ endpoint, credentials, region: 'us-east-1', forcePathStyle: true });
const Bucket = 'cache';
const send = (command, input) => client[command]({ Bucket, ...input });
after(() => (client.destroy(), stop()));
await send('createBucket');

const both = [ids.first, ids.last];
const untrusted = /has a trace that no trusted key signed; it is ignored/;

/** One prefix, as someone with the right to write there sees it. */
class Cache {
  prefix = `team/${randomUUID()}`;

  constructor(t) {
    const url = `s3://${Bucket}/${this.prefix}`;
    this.machine = (more) => new Machine(t, { url, endpoint, credentials, ...more });
  }

  key = (path) => `${this.prefix}/v1/${path}`;
  put = (path, Body) => send('putObject', { Key: this.key(path), Body });
  remove = (path) => send('deleteObject', { Key: this.key(path) });

  async get(path) {
    const { Body } = await send('getObject', { Key: this.key(path) });
    return Buffer.from(await Body.transformToByteArray());
  }

  /** `{ path: etag }` */
  async list() {
    const { Contents = [] } = await send('listObjectsV2', { Prefix: this.key('') });
    return Object.fromEntries(Contents.map(({ Key, ETag }) => [Key.slice(this.key('').length), ETag]));
  }

  /** Has a first machine build and upload. `traces` has the path of each form's trace. */
  async fill(more) {
    const writer = this.machine(more);
    const { ran, warnings, events } = await writer.make();
    assert.deepEqual([ran, warnings], [both, []]);
    const starts = events.filter(({ type }) => type === 'action-start');
    const [first, last] = starts.map(({ key }) => `traces/${key}`);
    return { writer, traces: { first, last } };
  }
}

const blob = (content) => `blobs/${sha256(content)}`;
const outcome = ({ ran, warnings }) => [ran, warnings];
const holds = (machine, content) =>
  fs
    .readdirSync(`${machine.home}/values`, { recursive: true })
    .some((path) => path.replaceAll('/', '').endsWith(sha256(content).slice(2)));

storeSuite('store-s3', { plugins: () => [storeS3({ url: `s3://${Bucket}/${randomUUID()}` })] });

test('a second machine gets the C library with no function run', needsPrograms('gcc'), async (t) => {
  const cache = new Cache(t);
  const first = cache.machine({ values: null });
  const second = cache.machine({ values: null, name: 'another/checkout', keysOf: first });
  const [library] = [first, second].map(({ directory }) => writeCLibrary(directory));

  const built = await first.build([...first.flags, ...library.args]);
  assert.equal(built.ran.length, library.sources.length + 1);
  const fetched = await second.build([...second.flags, ...library.args]);
  assert.deepEqual(fetched.ran, []);
  assert.ok(!fetched.events.some(({ type }) => type === 'warning' || type === 'action-start'));
  assert.deepEqual(second.read(library.program, null), first.read(library.program, null));
  assert.equal(await second.sh(library.program), library.expectedOutput);

  // An edit there costs one compilation and the link, which fetches the other objects.
  second.write({ [library.editable]: `${second.read(library.editable)}\nint edited = 1;\n` });
  assert.equal((await second.build([...second.flags, ...library.args])).ran.length, 2);
  assert.equal(await second.sh(library.program), library.expectedOutput);
});

test('an intermediate object is downloaded only when something needs its bytes', async (t) => {
  const cache = new Cache(t);
  const reader = cache.machine({ keysOf: (await cache.fill()).writer });
  assert.deepEqual(outcome(await reader.make()), [[], []]);
  assert.deepEqual([holds(reader, 'first\nlast\n'), holds(reader, 'first\n')], [true, false]);

  reader.values(chain(undefined, 'cat in/out in/out >$OUT/out'));
  assert.deepEqual(outcome(await reader.make()), [[ids.last], []]);
  assert.deepEqual([reader.read('out/out'), holds(reader, 'first\n')], ['first\nfirst\n', true]);
});

test('an intermediate that was never downloaded is built when the cache is out of reach', async (t) => {
  const cache = new Cache(t);
  const reader = cache.machine({ keysOf: (await cache.fill()).writer });
  await reader.make();
  reader.values(chain(undefined, 'cat in/out in/out >$OUT/out'));
  assert.deepEqual(outcome(await reader.make('--offline')), [both, []]);
  assert.equal(reader.read('out/out'), 'first\nfirst\n');
});

test('a large file goes up in parts and comes back whole', async (t) => {
  const cache = new Cache(t);
  const values = chain(undefined, 'head -c 30000000 /dev/urandom >$OUT/out');
  const { writer } = await cache.fill({ values });
  const content = writer.read('out/out', null);
  assert.match((await cache.list())[blob(content)], /-4"$/);
  const reader = cache.machine({ values, keysOf: writer });
  assert.deepEqual(outcome(await reader.make()), [[], []]);
  assert.ok(reader.read('out/out', null).equals(content));
  assert.equal((await send('listMultipartUploads')).Uploads, undefined);
});

const copied = 'OurCache_Std.Tree@1.0.0';
const copyTree = (machine, ...flags) =>
  machine
    .write({ 'objects.json': { [copied]: { listing: toolchain, script: 'cp -RP in/. out' } } })
    .build([
      ...machine.flags,
      ...flags,
      '--plugin',
      objectsPlugin,
      'get-object',
      copied,
      '-s',
      slot,
      '-d',
      'out',
    ]);

test('a second machine gets the trees of the standard rules, with modes, links and odd names', async (t) => {
  const cache = new Cache(t);
  const build = async (machine) =>
    (await buildKit(await writeKit(machine), machine.flags)).flatMap(({ ran }) => ran);
  const writer = cache.machine();
  assert.equal((await build(writer)).length, 2);
  assert.deepEqual(await build(cache.machine({ keysOf: writer, name: 'another/checkout' })), []);
});

/** Uploads the trace in the project's trace.json, signed with the machine's key. */
const uploader = `import fs from 'node:fs';
export default () => ({
  name: 'uploader',
  apply: (host) =>
    host.hooks.resolve.tapPromise('uploader', async (_, { build }) => {
      await build.store.putBytes('evil');
      await build.traces.write(JSON.parse(fs.readFileSync('trace.json')), { shared: true });
    }),
});`;

test('a trace that a trusted key signed is not used if its tree is impossible', async (t) => {
  const cache = new Cache(t);
  const writer = cache.machine();
  const { key } = (await copyTree(writer)).events.find(({ type }) => type === 'action-start');
  const stored = await cache.get(`traces/${key}`);
  const trace = decodeTrace(stored.subarray(stored.indexOf('\n') + 1), key);
  const file = (path) => treeFile(path, { sha256: sha256('evil'), size: 4 });
  const link = (target) => ({ type: 'link', path: 'out/l', target });

  async function readAfter(tree) {
    writer.write({ 'uploader.mjs': uploader, 'trace.json': { ...trace, tree } });
    await writer.make('--plugin', './uploader.mjs');
    const reader = cache.machine({ keysOf: writer });
    return [(await copyTree(reader)).ran, listingOf(reader.path('out'))];
  }
  assert.deepEqual(await readAfter([file('out/possible')]), [[], { possible: 'evil' }]);
  const impossible = [
    [link(writer.directory), file('out/l/evil')],
    [link(writer.path('evil')), file('out/l')],
    [file('out/../evil')],
  ];
  for (const tree of impossible) assert.deepEqual(await readAfter(tree), [[copied], toolchain]);
  assert.ok(!writer.exists('evil'));
});

const damages = {
  missing: (cache, path) => cache.remove(path),
  altered: (cache, path) => cache.put(path, 'first\nevil\n'),
  'cut short': (cache, path) => cache.put(path, 'first'),
  'too long': (cache, path) => cache.put(path, Buffer.alloc(3_000_000)),
};

for (const [name, damage] of Object.entries(damages)) {
  test(`a file that is ${name} means a rebuild, which heals the bucket`, async (t) => {
    const cache = new Cache(t);
    const { writer } = await cache.fill();
    await damage(cache, blob('first\nlast\n'));
    const reader = cache.machine({ keysOf: writer });
    const { ran, warnings } = await reader.make();
    assert.deepEqual([ran, reader.read('out/out')], [[ids.last], 'first\nlast\n']);
    assert.equal(warnings.length, name === 'missing' ? 0 : 1);
    for (const warning of warnings) assert.match(warning, /does not match its digest/);
    assert.deepEqual(outcome(await cache.machine({ keysOf: writer }).make()), [[], []]);
  });
}

test('a damaged intermediate is rebuilt and healed when a changed form needs it', async (t) => {
  const cache = new Cache(t);
  const { writer } = await cache.fill();
  await cache.put(blob('first\n'), 'wrong\n');
  const reader = cache.machine({ keysOf: writer, values: chain(undefined, 'cp in/out $OUT') });
  assert.deepEqual([(await reader.make()).ran, reader.read('out/out')], [both, 'first\n']);
  assert.equal(String(await cache.get(blob('first\n'))), 'first\n');
});

/** The stored trace with its signature line, and a well-formed body that names another file. */
async function poisoned(cache, path) {
  const stored = await cache.get(path);
  const cut = stored.indexOf('\n') + 1;
  const trace = decodeTrace(stored.subarray(cut), path.slice('traces/'.length));
  await cache.put(blob('evil\n'), 'evil\n');
  const tree = [treeFile(trace.tree[0].path, { sha256: sha256('evil\n'), size: 5 })];
  return { signature: stored.subarray(0, cut), body: encodeTrace({ ...trace, tree }) };
}

const forgeries = {
  'changed under its signature': async (cache, { last }) =>
    Buffer.concat(Object.values(await poisoned(cache, last))),
  'without a signature': async (cache, { last }) => (await poisoned(cache, last)).body,
  'moved from another key': (cache, { first }) => cache.get(first),
  'cut short': async (cache, { last }) => (await cache.get(last)).subarray(0, -1),
  empty: () => Buffer.alloc(0),
};

for (const [name, forge] of Object.entries(forgeries)) {
  test(`a forged trace, ${name}, is ignored with a warning and replaced`, async (t) => {
    const cache = new Cache(t);
    const { writer, traces } = await cache.fill();
    await cache.put(traces.last, await forge(cache, traces));
    const reader = cache.machine({ keysOf: writer });
    const { ran, warnings } = await reader.make();
    assert.deepEqual([ran, warnings.length, reader.read('out/out')], [[ids.last], 1, 'first\nlast\n']);
    assert.match(
      warnings[0],
      name.startsWith('moved') ? /is signed, but is malformed or for another key/ : untrusted,
    );
    assert.deepEqual(outcome(await cache.machine({ keysOf: writer }).make()), [[], []]);
  });
}

test("another key's traces are used only when it is listed, by its text or its file", async (t) => {
  const cache = new Cache(t);
  const { writer } = await cache.fill();
  const text = fs.readFileSync(`${writer.keys}/build.pub`, 'utf8');
  const reader = (...trustedKeys) => cache.machine({ options: { readOnly: true, trustedKeys } });

  const untrusting = reader();
  const { ran, warnings } = await untrusting.make();
  assert.deepEqual([ran, warnings.length], [both, 1]);
  assert.match(warnings[0], untrusted);
  assert.deepEqual((await reader(`${untrusting.keys}/build.pub`).make()).ran, both);

  assert.deepEqual(outcome(await reader(`${untrusting.keys}/build.pub`, text.split('\n')[1]).make()), [
    [],
    [],
  ]);
  const saved = Buffer.from(`\ufeff${text.replaceAll('\n', '\r\n')}`, 'utf16le');
  assert.deepEqual(outcome(await reader('ci.pub').write({ 'ci.pub': saved }).make()), [[], []]);
});

test('a read-only machine takes results and leaves the bucket as it is', async (t) => {
  const cache = new Cache(t);
  const { writer } = await cache.fill();
  const before = await cache.list();
  const values = chain(undefined, 'echo other >$OUT/out');
  const reader = cache.machine({ keysOf: writer, values, options: { readOnly: true } });
  assert.deepEqual(outcome(await reader.make()), [[ids.last], []]);
  assert.deepEqual(await cache.list(), before);
});

test('results from before the cache was switched on are uploaded', async (t) => {
  const cache = new Cache(t);
  const writer = cache.machine();
  await writer.ok(writer.command().slice(writer.flags.length));
  assert.deepEqual(outcome(await writer.make()), [[], []]);
  assert.equal(Object.keys(await cache.list()).length, 4);
  assert.deepEqual(outcome(await cache.machine({ keysOf: writer }).make()), [[], []]);
});

test('a failed function and a passed variable leave nothing of themselves in the bucket', async (t) => {
  const cache = new Cache(t);
  const rig = cache.machine({ values: chain(undefined, 'echo half >$OUT/out; exit 1') });
  await rig.fails(rig.command('--pass-env', 'TOKEN'), /exited with code 1/, { env: { TOKEN: 'hunter2' } });
  const paths = Object.keys(await cache.list());
  assert.deepEqual([paths.length, paths[0]], [2, blob('first\n')]);
  assert.match(String(await cache.get(paths[1])), /^(?!.*hunter2).*TOKEN/s);
});

test('credentials may come from a profile, and the prefix may be odd', async (t) => {
  const url = `s3://${Bucket}//${randomUUID()}/a b+é%41/`;
  const writer = new Machine(t, { url, endpoint, credentials });
  await writer.make();
  const reader = new Machine(t, { url, endpoint, credentials, keysOf: writer });
  const profile = [
    '[profile team]',
    `aws_access_key_id = ${credentials.accessKeyId}`,
    `aws_secret_access_key = ${credentials.secretAccessKey}`,
  ];
  reader.write({ aws: profile.join('\n') });
  for (const name of ['AWS_ACCESS_KEY_ID', 'AWS_SECRET_ACCESS_KEY']) delete reader.env[name];
  Object.assign(reader.env, { AWS_CONFIG_FILE: reader.path('aws'), AWS_PROFILE: 'team' });
  assert.deepEqual(outcome(await reader.make()), [[], []]);
});

test('a public bucket is read without credentials, though it cannot be listed', async (t) => {
  const cache = new Cache(t);
  const { writer } = await cache.fill();
  for (const path of Object.keys(await cache.list()))
    await send('putObjectAcl', { Key: cache.key(path), ACL: 'public-read' });
  const reader = cache.machine({ keysOf: writer, options: { anonymous: true } });
  assert.deepEqual(outcome(await reader.make()), [[], []]);
  reader.values(chain(undefined, 'echo other >$OUT/out'));
  assert.deepEqual(outcome(await reader.make()), [[ids.last], []]);
});

const mistakes = {
  'a bucket that does not exist': [{ url: 's3://absent' }, /404 NoSuchBucket/, /Create the bucket/],
  'a wrong secret': [
    { credentials: { ...credentials, secretAccessKey: 'wrong' } },
    /403 SignatureDoesNotMatch/,
    /AWS_SECRET_ACCESS_KEY/,
  ],
  "someone else's bucket": [{ credentials: stranger }, /403 AccessDenied/, /s3:ListBucket/],
};

for (const [name, [settings, message, hint]] of Object.entries(mistakes)) {
  test(`${name} costs one warning that says what to do`, async (t) => {
    const { ran, diagnostics } = await new Cache(t).machine(settings).make();
    assert.deepEqual([ran, diagnostics.length], [both, 1]);
    assert.match(diagnostics[0].message, message);
    assert.match(diagnostics[0].hint, hint);
  });
}

test(
  'a second checkout of a project of targets runs nothing, not even its tests',
  needsPrograms('gcc'),
  async (t) => {
    const cache = new Cache(t);
    const first = await writeCarried(cache.machine({ values: null }));
    assert.ok((await passCarried(first, first.flags)).length > 10);
    const second = await writeCarried(cache.machine({ values: null, keysOf: first, name: 'another place' }));
    assert.deepEqual(await passCarried(second, second.flags), []);
  },
);
