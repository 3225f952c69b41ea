import assert from 'node:assert/strict';
import { it } from 'node:test';
import fc from 'fast-check';
import { decodeJson, encodeJson } from '../dist/language/json.js';
import { LuaSyntaxError } from '../dist/language/lexer.js';
import { translate } from '../dist/language/translation.js';

it('answers any text with a syntax error within it, or a chunk whose lines have not moved', () => {
  const words =
    'x x= f( ) ( { } [ ] [[ ]] , . .. ... : :: # - ~ ^ + << < > 1 0x 1e "a" " \\ -- --[[ function end if then local return for in do not';
  const text = fc.array(fc.constantFrom(...words.split(' '), '\n', '\0', 'é'), { maxLength: 8 });
  let valid = 0;
  const property = fc.property(fc.constantFrom('', 'x = ', 'return x '), text, (start, parts) => {
    const source = start + parts.join(' ');
    try {
      assert.equal(translate(source).split('\n').length, source.split('\n').length + 1);
      valid++;
    } catch (error) {
      if (!(error instanceof LuaSyntaxError)) throw error;
      assert.ok(error.start >= 0 && error.start <= source.length);
    }
  });
  fc.assert(property, { seed: 4, numRuns: 10_000 });
  assert.ok(valid > 500);
});

it('decodes and encodes any JSON without loss', () => {
  const bytes = (text) => Buffer.from(text).toString('latin1');
  const property = fc.property(
    fc.json({ maxDepth: 4, stringUnit: 'binary' }),
    fc.boolean(),
    (text, indent) => {
      const [value] = decodeJson(bytes(text));
      assert.deepEqual(
        JSON.parse(Buffer.from(encodeJson(value, indent), 'latin1').toString()),
        JSON.parse(text),
      );
    },
  );
  fc.assert(property, { seed: 4, numRuns: 1000 });
});

it('refuses exactly what is not JSON, at a place within it', () => {
  const pieces = fc.constantFrom(
    ...'{ } [ ] , : "a" " \\ \\u 1 01 - . e null tru // /* \n \t \v'.split(' '),
    ' ',
  );
  const property = fc.property(fc.array(pieces, { maxLength: 7 }), (parts) => {
    const text = parts.join('');
    const [value, , , start, , , end] = decodeJson(text);
    if (value !== undefined) return void JSON.parse(text);
    assert.throws(() => JSON.parse(text));
    assert.ok(start <= end && end <= text.length + 1);
  });
  fc.assert(property, { seed: 4, numRuns: 10_000 });
});
