import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { parseNetrc } from '../dist/netrc.js';

test('comments, macros, accounts and the default entry give no login', () => {
  const text = `# machine commented login a password b
    machine One.Example\r\n login machine account login password #1 # password no
    macdef init
    machine inside login a password b

    default login all password all
    machine two password`;
  assert.deepEqual(parseNetrc(text), [
    { machine: 'one.example', login: 'machine', password: '#1' },
    { machine: 'two', password: '' },
  ]);
});

test('any quoted login comes back as it was, and any text is read to its end', () => {
  const word = fc.string({ unit: fc.constantFrom(...'a "\\#\n\t', 'machine', 'default', 'macdef') });
  const entries = fc.array(
    fc.record({ machine: fc.domain(), login: word, password: word }, { noNullPrototype: true }),
  );
  const property = fc.property(entries, word, (all, junk) => {
    const lines = all.map((entry) =>
      Object.entries(entry).map(([name, value]) => `${name} ${JSON.stringify(value)}`),
    );
    assert.deepEqual(parseNetrc(lines.flat().join(' ')), all);
    assert.ok(Array.isArray(parseNetrc(junk)));
  });
  fc.assert(property, { seed: 1, numRuns: 200 });
});
