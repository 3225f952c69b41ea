import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import { shellForm, slot } from '../rig.js';
import { asset, form, id, linesOf, object, printing, project } from './project.js';

const abi = `Linux_${{ x64: 'x86_64' }[process.arch] ?? process.arch}`;

describe('the value shell', { concurrency: 2 }, () => {
  test('has bare, single-quoted and double-quoted words, and backtick escapes', async (t) => {
    const words = [
      'bare${/}word',
      "'a ${HOME} `b'",
      '"it\'s  `"q`" `` `${x} ${SLOTNAME.request}"',
      '$1',
      "''",
      'a\\b',
    ];
    const rig = project(t, [form('Words', { args: printing(...words) })]);
    assert.deepEqual(await linesOf(rig, 'Words'), [
      'bare/word',
      'a ${HOME} `b',
      `it's  "q" \` \${x} ${slot}`,
      '$1',
      '',
      'a\\b',
    ]);
  });

  test('has every variable', { skip: process.platform !== 'linux' }, async (t) => {
    const expected = {
      'SLOT.request': `.slot/${slot}`,
      'SLOT.Debug.execution_abi': `.slot/Debug.${abi}`,
      'SLOTNAME.Release.execution_abi': `Release.${abi}`,
      'SLOTNAME.request.Extra': `${slot}.Extra`,
      'SLOTNAME.Release.linux_arm64': 'Release.Linux_arm64',
      '/': '/',
      '.exe.execution': '',
      '.exe.target': '.exe',
      SRC: '.',
    };
    const directories = ['HOME', 'CACHE', 'DATA', 'CONFIG', 'STATE', 'RUNTIME'].map((name) => `\${${name}}`);
    const rig = project(t, [
      form('Names', { args: printing(...Object.keys(expected).map((name) => `\${${name}}`)) }),
      form('Places', {
        args: [
          'sh',
          '-c',
          `"cd ${directories.join(' && cd ')} && cd / && echo here > \${SLOTABS.request}/out"`,
        ],
      }),
    ]);
    assert.deepEqual(await linesOf(rig, 'Names'), Object.values(expected));
    assert.deepEqual(await linesOf(rig, 'Places'), ['here']);
  });

  test('captures subshells, nested ones too, without translation', async (t) => {
    const files = { pointer: 'name.txt', 'name.txt': ' two  words\r' };
    const rig = project(
      t,
      [form('Use', { args: printing(`<$(${asset(`$(${asset('pointer')})`)})>`) })],
      files,
    );
    assert.deepEqual(await linesOf(rig, 'Use'), ['< two  words\r>']);
  });

  test('refuses to capture a NUL, a long file or a whole object', async (t) => {
    const uses = { Nul: asset('nul'), Long: asset('long'), Whole: object('Part') };
    const forms = Object.entries(uses).map(([name, command]) =>
      form(name, { args: printing(`$(${command})`) }),
    );
    const rig = project(t, [...forms, shellForm(id('Part'), 'echo > $OUT/out')], {
      nul: 'a\0',
      long: 'x'.repeat(1025),
    });
    await rig.fails(object('Nul'), /NUL byte[^]*-f :file/);
    await rig.fails(object('Long'), /1025 bytes, and the limit is 1024/);
    await rig.fails(object('Whole'), /zip archive[^]*-m MEMBER/);
  });

  test('gives anonymous files their names, modes and a directory of their own', async (t) => {
    const script =
      'for f; do echo "$(ls "${f%/*}") $(test -x "$f" && echo x) $(cat "$f") ${f%%[a-z]*}"; done > "$0"';
    const ways = ['-f :', '-f :file', '-f :exe', '-f named.c', '-f :file:b.txt', '-f :exe:tool'].map(
      (way) => `$(${asset('a', way)})`,
    );
    const args = [
      'sh',
      '-c',
      `'${script}'`,
      '${SLOT.request}/out',
      ...ways,
      `$(--path=absnative --other ${asset('a', '-f :')})`,
    ];
    const rig = project(t, [form('Use', { args })], { a: 'A' });
    const lines = [
      'a.dat  A .',
      'a.dat  A .',
      'a.exe x A .',
      'named.c  A .',
      'b.txt  A .',
      'tool x A .',
      'a.dat  A /',
    ];
    assert.deepEqual(await linesOf(rig, 'Use'), lines);
  });

  test('runs a program from an anonymous directory, and one on a prepended PATH', async (t) => {
    const tools = form('Tools', {
      precommands: [asset('tool', '-f ${SLOT.request}/bin/tool')],
      paths: ['bin'],
    });
    const directory = `$(${object('Tools', '-d :')})`;
    const rig = project(
      t,
      [
        tools,
        form('ByPath', { args: [`${directory}/bin/tool`, '${SLOT.request}/out'] }),
        form('ByName', { args: ['tool', '${SLOT.request}/out'], envmods: [`<PATH=${directory}/bin`] }),
      ],
      { tool: '#!/bin/sh\necho made | cat > "$1"\n' },
    );
    assert.deepEqual(await linesOf(rig, 'ByPath'), ['made']);
    assert.deepEqual(await linesOf(rig, 'ByName'), ['made']);
  });

  test('takes variables and subshells on the command line, and spaces literally', async (t) => {
    const rig = project(t, [], { pointer: 'a b.txt', 'a b.txt': 'found' });
    await rig.ok(['get-asset', id('Files'), `$(${asset('pointer')})`, '-f', "it's${/}here now"]);
    assert.equal(rig.read("it's/here now"), 'found');
  });
});
