import assert from 'node:assert/strict';
import { test } from 'node:test';
import { decodeText } from '@formwork/core';
import { valuesFiles } from '@formwork/values';
import fc from 'fast-check';
import { applyChanges } from '../dist/json/autofix.js';
import { check, jsonValue, laidOut } from './jsonc.js';

const optional = (model) => fc.record(model, { requiredKeys: [], noNullPrototype: true });
const asset = optional({
  path: fc.constant('a"}'),
  size: fc.constantFrom(0, 123456, 'fill-me-in'),
  checksum: optional({ sha1: fc.constant('old'), sha256: fc.constant('old') }),
  'x-more': jsonValue,
});
const document = laidOut(fc.array(asset, { minLength: 1, maxLength: 3 }).map((assets) => ({ assets })));
const fixes = fc.array(
  fc.tuple(
    fc.nat(),
    fc.constantFrom(['size'], ['checksum', 'sha256']),
    fc.oneof(fc.nat(), fc.constant('new')),
  ),
);

function isSubsequence(part, whole) {
  let at = 0;
  for (let i = 0; i < part.length && at >= 0; i++) at = whole.indexOf(part[i], at) + 1 || -1;
  return at >= 0;
}

test('a fix sets its fields, keeps all else, and changes nothing the second time', () =>
  check(document, fixes, async ({ value, text }, wanted) => {
    const expected = JSON.parse(JSON.stringify(value));
    const changes = wanted.map(([choice, path, to]) => {
      const index = choice % expected.assets.length;
      const owner = expected.assets[index];
      if (path.length === 1) owner.size = to;
      else (owner.checksum ??= {}).sha256 = to;
      return [['assets', index, ...path], to];
    });
    const fixed = applyChanges(text, changes);
    assert.deepEqual((await valuesFiles.parseJson('file', Buffer.from(fixed))).value, expected);
    assert.ok(isSubsequence(text.replace(/"old"|"fill-me-in"|\d/g, ''), fixed), 'no other character is lost');
    assert.equal(applyChanges(fixed, changes), fixed);

    const windows = applyChanges(text.replace(/\r?\n/g, '\r\n'), changes);
    assert.doesNotMatch(windows, /(?<!\r)\n/);
  }));

test('edited text goes back into the encoding that it came in', () =>
  check(
    fc.string({ unit: 'grapheme' }),
    fc.boolean(),
    fc.constantFrom('utf8', 'little', 'big'),
    async (text, marked, kind) => {
      const encode = (inner) => {
        const bytes = Buffer.from(
          `${marked ? '\ufeff' : ''}{"a": "${inner}"}`,
          kind === 'utf8' ? kind : 'utf16le',
        );
        return kind === 'big' ? bytes.swap16() : bytes;
      };
      const decoded = decodeText('file', encode(text));
      assert.equal(decoded.text, `{"a": "${text}"}`);
      assert.deepEqual(decoded.encode(`{"a": "${text}é"}`), encode(`${text}é`));
    },
  ));
