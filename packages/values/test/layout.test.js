import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { applyChanges } from '../dist/json/autofix.js';
import { parseText } from '../dist/json/json-file.js';
import { assetsIn, findLayout, repin, textWithout } from '../dist/sections/layout.js';
import { check, jsonValue, laidOut } from './jsonc.js';

const optional = (model) => fc.record(model, { requiredKeys: [], noNullPrototype: true });
const asset = optional({
  size: fc.constantFrom(0, 123456, 'fill-me-in'),
  checksum: optional({ sha256: fc.constant('old') }),
  'x-more': jsonValue,
});
const listing = { origins: [{ name: 'here', mirrors: ['.'] }] };
const bundles = fc
  .array(fc.array(asset, { minLength: 1, maxLength: 4 }), { minLength: 1, maxLength: 3 })
  .map((lists) =>
    lists.map((assets, index) => ({
      id: `OurTest_Std.Sources@1.0.${index}`,
      listing,
      assets: assets.map((each, at) => ({ path: `é${at}`, ...each })),
    })),
  );
const values = fc
  .tuple(bundles, fc.array(jsonValue, { maxLength: 2 }), fc.constantFrom('before', 'after', 'none'))
  .map(([bundles, forms, place]) => ({
    ...(place === 'before' && { forms }),
    bundles,
    ...(place === 'after' && { forms }),
    schema_version: { major: 1, minor: 0 },
  }));
const fix = fc.oneof(
  fc.tuple(fc.constant(['size']), fc.nat()),
  fc.constant([['checksum', 'sha256'], 'newer']),
);
const fixes = fc.array(fc.tuple(fc.nat(), fc.nat(), fix));
const mark = fc.constantFrom('', '\ufeff');

test('the parts of a layout add up to the file', () =>
  check(laidOut(values), mark, async ({ value, text }, mark) => {
    const bytes = Buffer.from(mark + text);
    const { forms, lists } = await findLayout('file', bytes);
    const found = await parseText('file', textWithout(bytes, [forms, ...lists]));
    if (forms) found.forms = await parseText('file', bytes.toString('utf8', forms.start, forms.end));
    for (const list of lists) assetsIn('file', bytes, list).putInto(found.bundles[list.bundle]);
    assert.equal(JSON.stringify(found), JSON.stringify(value));
  }));

test('new pins give the bytes and the layout that reading all of the file would', () =>
  check(laidOut(values), mark, fixes, async ({ value, text }, mark, wanted) => {
    const changes = wanted.map(([first, second, [field, to]]) => {
      const bundle = first % value.bundles.length;
      return [['bundles', bundle, 'assets', second % value.bundles[bundle].assets.length, ...field], to];
    });
    const bytes = Buffer.from(mark + text);
    const { pieces, layout } = repin('file', bytes, await findLayout('file', bytes), changes);
    assert.equal(Buffer.concat(pieces).toString(), mark + applyChanges(text, changes));
    assert.deepEqual(layout, await findLayout('file', Buffer.concat(pieces)));
  }));
