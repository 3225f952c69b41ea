import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { it } from 'node:test';
import {
  collectAction,
  entryAt,
  entryContent,
  inputTime,
  writeTree,
  removeTree,
  subtree,
  treeFile,
  valueDigest,
} from '@formwork/core';
import { memoryStore, testEngine } from '@formwork/testkit';

// Root may read anything, and would not meet what the modes forbid.
if (process.getuid() === 0) {
  process.setgid(65534);
  process.setuid(65534);
}

async function inDirectory(t, work) {
  const engine = await testEngine(t, [memoryStore()]);
  const root = engine.settings.projectDirectory;
  const sh = (script) => execFileSync('/bin/sh', ['-ec', script], { cwd: root });
  return engine.build(({ build }) => work({ store: build.store, root, sh }));
}

const collected = (t, script, outputs = ['out']) =>
  inDirectory(t, async ({ store, root, sh }) => {
    sh(`mkdir out; ${script}`);
    const tree = await collectAction(store, { outputs, verbatim: true }, root);
    return tree.map((entry) => entry.path + entryContent(entry).replace(/^[0-9a-f]{64}/, ''));
  });

it('collects modes, links and empty directories as they are', async (t) => {
  const script = `cd out; mkdir -p bin d/empty; : >bin/text; : >run; chmod +x run; ln -s loop loop; ln -s /etc/passwd away
    ln -s "$PWD/run" d/own; ln -s "$PWD/loop/../x" d/odd; ln -s "$PWD"-not/x near`;
  assert.deepEqual(await collected(t, script, ['out', 'out/run', 'absent']), [
    'out/away-> /etc/passwd',
    'out/bin/text',
    'out/d/empty/',
    'out/d/odd-> ../loop/../x',
    'out/d/own-> ../run',
    'out/loop-> loop',
    'out/near-> ../out-not/x',
    'out/run*',
  ]);
});

it('collects what its owner may not read', async (t) => {
  const script =
    'mkdir -p out/a/b; echo x >out/a/b/f; : >out/x; chmod 100 out/x; chmod 0 out/a/b/f out/a/b out/a out .';
  assert.deepEqual(await collected(t, script), ['out/a/b/f', 'out/x*']);
});

it('names an output that no tree can hold', async (t) => {
  await assert.rejects(
    collected(t, `: >out/caf$(printf '\\351')`),
    /out\/caf\\xe9 has a name that is not UTF-8/,
  );
  await assert.rejects(collected(t, `ln -s $(printf '\\351') out/l`), /out\/l is a link to \\xe9/);
  await assert.rejects(collected(t, 'mkfifo out/p'), /out\/p is a pipe/);
  await assert.rejects(collected(t, 'ln -s /etc up', ['up/passwd']), /under the link up/);
});

it('removes a tree whatever its modes and names, and nothing behind its links', (t) =>
  inDirectory(t, async ({ root, sh }) => {
    sh(`d=t/$(printf '\\351'); mkdir -p $d/in kept; : >$d/in/f; : >kept/f; ln -s ../kept t/l
        chmod 0 $d/in $d; chmod 500 t kept`);
    removeTree(`${root}/t`);
    assert.deepEqual(fs.readdirSync(root, { recursive: true }), ['kept', 'kept/f']);
    assert.equal(fs.statSync(`${root}/kept`).mode & 0o777, 0o500);
  }));

it('writes everything with one time and fixed modes, whatever the umask', (t) =>
  inDirectory(t, async ({ store, root }) => {
    const [small, large] = [await store.putBytes('x'), await store.putBytes(Buffer.alloc(2 << 20))];
    const tree = [
      treeFile('a/large', large),
      { type: 'link', path: 'a/link', target: 'gone' },
      treeFile('a/run', small, true),
    ];
    const umask = process.umask(0o077);
    await writeTree(store, tree, root, ['made/deep']).finally(() => process.umask(umask));
    const modes = {
      '.': 0o755,
      a: 0o755,
      'a/large': 0o644,
      'a/link': 0o777,
      'a/run': 0o755,
      'made/deep': 0o755,
    };
    for (const [path, mode] of Object.entries(modes)) {
      const stats = fs.lstatSync(`${root}/${path}`);
      assert.deepEqual([path, stats.mode & 0o777, stats.mtimeMs], [path, mode, inputTime * 1000]);
    }
  }));

it('writes nothing of a tree that goes through a link, in any order', (t) =>
  inDirectory(t, async ({ store, root }) => {
    const blob = await store.putBytes('x');
    const link = { type: 'link', path: 'l', target: '..' };
    const others = [
      treeFile('l/f', blob),
      treeFile('l', blob),
      treeFile('./l/f', blob),
      treeFile('../f', blob),
      { type: 'link', path: 'l/d/m', target: 'x' },
      { type: 'directory', path: 'l' },
    ];
    for (const other of others) {
      await assert.rejects(writeTree(store, [link, other], root), /cannot be written/);
      await assert.rejects(writeTree(store, [other, link], root), /cannot be written/);
    }
    await assert.rejects(writeTree(store, [link], root, ['l/d']), /cannot be written/);
    assert.deepEqual(fs.readdirSync(root), []);
  }));

it('finds entries and subtrees among names that sort between them', () => {
  const tree = ['a/c', 'a0', 'a', 'a-b/x', 'a/b', 'a.'].map((path) => ({ type: 'directory', path }));
  assert.deepEqual(
    subtree(tree, 'a').map(({ path }) => path),
    ['b', 'c'],
  );
  assert.deepEqual([entryAt(tree, 'a'), entryAt(tree, 'a-b')], [tree[2], undefined]);
});

it('tells verbatim values apart, and keeps the digests of others', () => {
  const blob = { kind: 'blob', blob: { sha256: 'ab'.repeat(32), size: 1 } };
  const tree = { kind: 'tree', tree: [] };
  const verbatim = true;
  const values = [
    blob,
    tree,
    { ...tree, verbatim },
    { ...blob, verbatim },
    { ...blob, verbatim, executable: true },
  ];
  const digests = values.map(valueDigest);
  assert.equal(new Set(digests).size, values.length);
  assert.deepEqual(digests.slice(0, 2), [
    blob.blob.sha256,
    '4f53cda18c2baa0c0354bb5f9a3ecbe5ed12ab4d8e11ba873c2f11161202b945',
  ]);
});
