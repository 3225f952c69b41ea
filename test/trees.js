// Trees with all that a plain zip loses, for the tests of whatever carries them.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { dirname, join } from 'node:path';

/** A plugin that defines the objects in the project's `objects.json`. */
export const objectsPlugin = join(import.meta.dirname, 'objects-plugin.js');

/**
 * A listing is `{ path: text }`, with `-> target` for a link, `/` for an empty directory, and `*` before the
 * text of an executable file.
 */
export const toolchain = {
  '-n it\'s $(x) "y"': 'quotes',
  'back\\slash/end\\': 'backslash',
  'bin/notes': 'not a program',
  configure: '*#!/bin/sh\necho configured\n',
  'empty/deep': '/',
  'k:v.c': 'colon',
  'lib/libz.so': '-> libz.so.1',
  'lib/libz.so.1': 'library',
  'links/absolute': '-> /lib/libz.so.1',
  'links/dangling': '-> nowhere',
  'links/loop': '-> loop',
  'links/odd': '-> ../back\\slash/end\\',
  'links/outside': '-> ../../secret',
  'links/untidy': '-> ./../lib//',
  'links/up': '-> ..',
  'node_modules/.bin/x': '-> ../x/cli.js',
  'node_modules/x/cli.js': '*#!/bin/sh\necho x ran\n',
  'é/日本.txt': 'unicode',
};

/** The listing of a directory on disk. */
export function listingOf(directory, prefix = '') {
  const listing = {};
  for (const name of fs.readdirSync(directory)) {
    const [file, path] = [join(directory, name), prefix + name];
    const stats = fs.lstatSync(file);
    if (stats.isSymbolicLink()) listing[path] = `-> ${fs.readlinkSync(file)}`;
    else if (stats.isFile()) listing[path] = (stats.mode & 0o100 ? '*' : '') + fs.readFileSync(file, 'utf8');
    else if (fs.readdirSync(file).length === 0) listing[path] = '/';
    else Object.assign(listing, listingOf(file, `${path}/`));
  }
  return listing;
}

/** The tree that a listing describes, with its files put in the store. */
export async function storeListing(store, listing) {
  const tree = [];
  for (const [path, text] of Object.entries(listing)) {
    if (text === '/') tree.push({ type: 'directory', path });
    else if (text.startsWith('-> ')) tree.push({ type: 'link', path, target: text.slice(3) });
    else {
      const { sha256, size } = await store.putBytes(text.replace(/^\*/, ''));
      tree.push({ type: 'file', path, sha256, size, ...(text.startsWith('*') && { executable: true }) });
    }
  }
  return tree.sort((a, b) => Buffer.compare(Buffer.from(a.path), Buffer.from(b.path)));
}

/** The listing of a tree in the store. */
export async function readListing(store, tree) {
  const listing = {};
  for (const entry of tree) {
    if (entry.type === 'file')
      listing[entry.path] = (entry.executable ? '*' : '') + (await store.bytes(entry));
    else listing[entry.path] = entry.type === 'link' ? `-> ${entry.target}` : '/';
  }
  return listing;
}

/** Writes the toolchain into the project, as the directory `kit` and as `kit.tar`. */
export async function writeKit(rig) {
  for (const [name, text] of Object.entries(toolchain)) {
    const path = rig.path('kit', name);
    fs.mkdirSync(text === '/' ? path : dirname(path), { recursive: true });
    if (text.startsWith('-> ')) fs.symlinkSync(text.slice(3), path);
    else if (text !== '/')
      fs.writeFileSync(path, text.replace(/^\*/, ''), { mode: text.startsWith('*') ? 0o755 : 0o644 });
  }
  await rig.sh('tar -cf kit.tar --sort=name --mtime=@0 -C kit .');
  return rig;
}

/** Unpacks and uses the kit with the standard rules, checks what arrives, and returns the two builds. */
export async function buildKit(rig, flags = []) {
  const run = (rule, ...options) =>
    rig.build([...flags, 'run', `FormworkStd_Rules.${rule}@1.0.0`, ...options]);
  const unpacked = await run('Tar.Extract', 'archive=kit.tar');
  assert.deepEqual(listingOf(rig.path('out/kit')), toolchain);

  const inputs = ['configure', 'lib/*', 'node_modules/.bin/*', 'node_modules/x/*'].map(
    (each) => `inputs[]=kit/${each}`,
  );
  const script =
    'cd kit; (./configure; node_modules/.bin/x; cat lib/libz.so) >"$OUT/said"; cp -RP configure lib "$OUT"';
  const used = await run('Command.Run', 'name=used', ...inputs, `script=${script}`);
  const copied = ['configure', 'lib/libz.so', 'lib/libz.so.1'].map((path) => [path, toolchain[path]]);
  assert.deepEqual(listingOf(rig.path('out/used')), {
    said: 'configured\nx ran\nlibrary',
    ...Object.fromEntries(copied),
  });
  return [unpacked, used];
}

/** Checks that links to a command's inputs arrive as copies, and that its other links stay links. */
export async function buildLinksToInputs(rig, flags = []) {
  rig.write({ 'in.txt': 'in', 'dir/a': 'a' });
  const script = [
    'ln -s a dir/near; ln -s ../in.txt dir/far; ln -s ../dir dir/round; echo made >made; chmod +x made',
    'ln -s ../../in.txt $OUT/relative; ln -s "$PWD/in.txt" $OUT/absolute; ln -s ../../made ../../dir $OUT',
    'cd $OUT; ln -s relative chain; ln -s $OUT/made own; ln -s ../.. top; ln -s ../../none none; ln -s /etc/passwd host',
  ].join('\n');
  const inputs = ['inputs[]=in.txt', 'inputs[]=dir/*'];
  await rig.ok([...flags, 'run', 'FormworkStd_Rules.Command.Run@1.0.0', ...inputs, `script=${script}`]);
  assert.deepEqual(listingOf(rig.path('out/command')), {
    absolute: 'in',
    chain: '-> relative',
    'dir/a': 'a',
    'dir/far': 'in',
    'dir/near': '-> a',
    'dir/round': '-> ../dir',
    host: '-> /etc/passwd',
    made: '*made\n',
    none: '-> ../../none',
    own: '-> made',
    relative: 'in',
    top: '-> ../..',
  });
}
