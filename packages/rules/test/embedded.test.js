import assert from 'node:assert/strict';
import { it } from 'node:test';
import fc from 'fast-check';
import { embeddedWindow, languageCodes, recognize } from '../dist/language/embedded.js';

// Every row of the language table: its code, and what opens the comment, starts each line, and closes it.
const lineRows = {
  h: ['# ', '#'],
  s: ['///', '// ', '//'],
  d: ['-- ', '--'],
  a: ["' ", "'"],
  dos: ['Rem ', '@REM ', ':: ', '::'],
  sc: ['; ', ';'],
  e: ['! ', '!'],
  sg: ['      * ', '      *', '      / ', '      /', '*> ', '*>', '      *> '],
};
const rows = [
  ...Object.entries(lineRows).flatMap(([code, marks]) => marks.map((mark) => [code, '', mark, ''])),
  ['p', '(*', '', '*)'],
  ['jd', '/**', ' * ', ' */'],
  ['c', '/*', '', '*/'],
  ['db', '--[[', '', '--]]'],
  ['hs', '{-', '', '-}'],
  ['tq', '"""', '', '"""'],
  ['tq', "'''", '', "'''"],
  ['pod', '=begin dk', '', '=end dk'],
  ['pod', '=for dk', '', '=cut'],
  ['rb', '=begin', '', '=end'],
  ['x', '<!--', '', '-->'],
  ['ps', '<#', '', '#>'],
  ['sh', ": <<'END'", '', 'END'],
];

const embed = ([code, open, mark, close], body, end = '\n') =>
  ['program', open, ...[...body, `!dk!${code}`].map((line) => mark + line), close].join(end);

it('has a row here for every code', () => {
  assert.deepEqual([...new Set(rows.map(([code]) => code))].sort(), languageCodes.toSorted());
});

for (const row of rows) {
  it(`recognizes ${JSON.stringify(row)}`, () => {
    const body = ['if x then', '  y = "src/**/*.c"', 'end'];
    assert.deepEqual(recognize(embed(row, body)), { offset: 2, lines: body });
    assert.deepEqual(recognize(`${embed(row, body, '\r\n')}\r\n \r\n\r\n`), { offset: 2, lines: body });
  });
}

it('takes a closer on the marker line, an indented comment, and one more line at the end', () => {
  assert.deepEqual(recognize('let x = 1\n(*\nreturn {}\n!dk!p *)').lines, ['return {}']);
  assert.deepEqual(recognize('#!/bin/sh\n  # return {}\n\t# !dk!h\nexit').lines, ['return {}']);
  assert.deepEqual(recognize('# return {}\n# !dk!h'), { offset: 0, lines: ['return {}'] });
});

it('finds nothing where the marker is misplaced', () => {
  const tooLong = '# x = 1\n'.repeat(embeddedWindow / 8 + 1);
  for (const text of [
    '',
    '# x = 1\n# comment',
    'a\n# x = 1\n# !dk!h\nb\nc',
    'a\n# x = 1\n# !dk!hs',
    'a\n// x = 1\n// !dk!h',
    '/*\nx = 1\n!dk!c',
    ' =begin\nx = 1\n!dk!rb\n=end',
    `a\n${tooLong}# !dk!h`,
    `/*\n${tooLong}!dk!c */`,
    `a\n# x = 1\n# !dk!h${'\n'.repeat(embeddedWindow)}`,
  ]) {
    assert.equal(recognize(text), undefined, text.slice(0, 40));
  }
});

it('gives back any body, after any program', () => {
  const line = fc.stringMatching(/^[a-z][a-z0-9 =.,é]{0,30}$/);
  const property = fc.property(
    fc.constantFrom(...rows),
    fc.array(line),
    fc.string({ unit: 'binary' }),
    (row, body, before) => {
      assert.deepEqual(recognize(`${before}\n${embed(row, body)}`).lines, body);
    },
  );
  fc.assert(property, { seed: 26, numRuns: 2000 });
});

it('answers any text with nothing, or with the ends of its own lines', () => {
  const pieces = [
    ...rows.flat(),
    ...languageCodes.map((code) => `!dk!${code}`),
    '\n',
    '\n',
    '\r\n',
    ' ',
    '"',
    '\0',
  ];
  const soup = fc.array(
    fc.oneof(fc.constantFrom(...pieces), fc.constant('\n'), fc.string({ unit: 'binary', maxLength: 3 })),
    { maxLength: 20 },
  );
  const ending = fc.oneof(
    fc.constant(''),
    fc.constantFrom(...rows).map(([code, , mark, close]) => `\n${mark}!dk!${code}\n${close}`),
  );
  let found = 0;
  const property = fc.property(soup, ending, (parts, end) => {
    const text = parts.join('') + end;
    const embedded = recognize(text);
    found += Number(embedded !== undefined);
    const lines = text.split('\n').map((each) => each.replace(/\r$/, ''));
    embedded?.lines.forEach((each, i) => assert.ok(lines[embedded.offset + i].endsWith(each)));
  });
  fc.assert(property, { seed: 26, numRuns: 5000 });
  assert.ok(found > 500);
});
