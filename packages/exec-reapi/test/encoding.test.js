import assert from 'node:assert/strict';
import { test } from 'node:test';
import { ACTION_ROOT, sha256, sortTree, treeFile } from '@formwork/core';
import fc from 'fast-check';
import { FarmError } from '../dist/protocol/farm-error.js';
import { decodeTree, encodeTree } from '../dist/protocol/merkle-tree.js';
import { encode } from '../dist/protocol/messages.js';
import { readOutputs } from '../dist/execution/outputs.js';
import { quoteWindows, windowsLaunch } from '../dist/launch/windows-launch.js';

const seeded = { seed: 8, numRuns: 300 };
const blob = (text) => ({ sha256: sha256(text), size: Buffer.byteLength(text) });
const digest = (bytes) => ({ hash: sha256(bytes), sizeBytes: bytes.length });

test('a directory is sorted by code point, and leaves defaults out', () => {
  const entries = [treeFile('😀', blob('x'), true), treeFile('\uffee', blob(''))];
  const expected = Buffer.concat([
    Buffer.from([
      0x0a,
      73,
      0x0a,
      3,
      ...Buffer.from('\uffee'),
      0x12,
      66,
      0x0a,
      64,
      ...Buffer.from(sha256('')),
    ]),
    Buffer.from([0x0a, 78, 0x0a, 4, ...Buffer.from('😀'), 0x12, 68, 0x0a, 64, ...Buffer.from(sha256('x'))]),
    Buffer.from([0x10, 1, 0x20, 1]),
  ]);
  assert.deepEqual(encodeTree(entries).root.bytes, expected);
});

test('a tree has one digest in any order, and reads back', () => {
  const directory = fc.array(fc.constantFrom('a', 'a.b', 'é', 'B'), { maxLength: 3 });
  const path = fc
    .tuple(directory, fc.constantFrom('f', 'a-f', '😀'))
    .map(([up, name]) => [...up, name].join('/'));
  fc.assert(
    fc.property(fc.uniqueArray(path), (paths) => {
      const files = paths.map((each) => treeFile(each, blob(each.slice(2))));
      const { root, blobs } = encodeTree(files);
      assert.equal(encodeTree(files.toReversed()).root.sha256, root.sha256);
      const children = blobs.flatMap(({ bytes }) => (bytes ? [bytes] : []));
      assert.deepEqual(sortTree(decodeTree(encode('Tree', { root: root.bytes, children }))), sortTree(files));
    }),
    seeded,
  );
});

test('a tree from the server cannot name a file outside, or a blob by anything but a digest', async () => {
  const tree = (directory, ...children) => encode('Tree', { root: encode('Directory', directory), children });
  const file = (name, given = digest('x')) => ({ name, digest: given });
  const inside = encode('Directory', { files: [file('..\\..\\x')] });
  const trees = [
    ...['..', '.', '', '0/../x', '7', 'stray'].map((name) => tree({ files: [file(name)] })),
    tree({ files: [file('0'), file('0')] }),
    tree({ files: [file('0', { hash: '../../x', sizeBytes: 1 })] }),
    tree({ files: [file('0', { hash: sha256('x') })] }),
    tree({ symlinks: [{ name: '0', target: '../x' }] }),
    tree({ directories: [file('0')] }),
    tree({ directories: [file('0', digest(inside))] }, inside),
  ];
  for (const bytes of trees) {
    const result = { outputDirectories: [{ path: 'out', treeDigest: digest(bytes) }] };
    await assert.rejects(readOutputs(result, { outputs: ['slot'] }, { bytes: async () => bytes }), FarmError);
  }
});

test('a manifest from the server cannot put an entry outside, under a link or twice', async () => {
  const read = (text) => {
    const manifest = Buffer.from(text.replaceAll('|', '\0'));
    const inside = encode('Directory', { files: [{ name: 'f', digest: digest('x') }] });
    const root = encode('Directory', {
      files: [{ name: 'manifest', digest: digest(manifest) }],
      directories: [{ name: '0', digest: digest(inside) }],
    });
    const tree = encode('Tree', { root, children: [inside] });
    const result = { outputDirectories: [{ path: 'out', treeDigest: digest(tree) }] };
    const bytes = async (wanted) => (wanted.sha256 === sha256(tree) ? tree : manifest);
    return readOutputs(result, { outputs: ['slot'], manifest: true, verbatim: true }, { bytes });
  };
  const head = 'formwork-manifest 1|root|/work|';
  const whole = `${head}directory|./0|executable|./0/f|link|./0/l|/work/slot/f|`;
  assert.deepEqual(await read(whole), {
    outputs: [treeFile('slot/f', blob('x'), true), { type: 'link', path: 'slot/l', target: 'f' }],
    root: '/work',
  });
  const records = [
    'link|./0|/etc|',
    'link|./0/f|x|',
    'link|./0/l|/etc|directory|./0/l/d|',
    'link|./0/l|/etc|link|./0/l|/tmp|',
    'link|./0/../x|x|',
    'link|./0//x|x|',
    'link|/etc/x|x|',
    'link|./1|x|',
    'link|./0/l||',
    'directory|./0/f/d|',
    'device|./0/d|',
  ];
  for (const text of [...records.map((each) => head + each), '', whole.slice(0, -1), whole.replace('1', '2')])
    await assert.rejects(read(text), FarmError, text);
});

test('any bytes are a tree or a clear error', () => {
  fc.assert(
    fc.property(fc.uint8Array(), (bytes) => {
      try {
        assert.ok(Array.isArray(decodeTree(Buffer.from(bytes))));
      } catch (error) {
        assert.ok(error instanceof FarmError, error);
      }
    }),
    seeded,
  );
});

/** Splits a command line by the rules of Microsoft's C runtime. */
function split(line) {
  const words = [];
  let [word, quoted] = [undefined, false];
  for (const [token, slashes] of line.matchAll(/(\\*)"|[^]/g)) {
    if (/[ \t]/.test(token) && !quoted) {
      if (word !== undefined) words.push(word);
      word = undefined;
    } else if (slashes === undefined) word = (word ?? '') + token;
    else {
      word = (word ?? '') + '\\'.repeat(slashes.length >> 1) + (slashes.length % 2 ? '"' : '');
      if (slashes.length % 2 === 0) quoted = !quoted;
    }
  }
  return word === undefined ? words : [...words, word];
}

test('arguments survive a Windows command line', () => {
  const word = fc.string({ unit: fc.constantFrom('a', ' ', '"', '\\', '\t', '\n', '%', 'é') });
  fc.assert(
    fc.property(fc.array(word), (words) => assert.deepEqual(split(words.map(quoteWindows).join(' ')), words)),
    seeded,
  );
  const action = { commands: [['cl', `${ACTION_ROOT}/a.c`]], environment: {}, inputs: [], outputs: [] };
  const [{ arguments: line }] = JSON.parse(windowsLaunch(action, {}).files['action.json']).commands;
  assert.deepEqual(split(line.replace(ACTION_ROOT, 'C:\\my work')), ['C:\\my work/a.c']);
});
