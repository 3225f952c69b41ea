import { base32 } from '@formwork/core';
import { blake2s } from '@noble/hashes/blake2.js';
import { fieldsOf, typeOf } from '../language/datum.js';
import { type Datum, ScriptError, Table } from '../language/wire.js';

/** `generatesymbol`: a namespace term from the BLAKE2s-128 digest of these values. */
export function generateSymbol(values: readonly Datum[]): string {
  const hash = blake2s.create({ dkLen: 16 });
  const add = (value: Datum): unknown => {
    if (value === undefined) return hash.update(Uint8Array.of(0));
    // The specification's Lua has no booleans.
    if (typeof value === 'boolean') return hash.update(Uint8Array.of(value ? 1 : 2));
    if (typeof value === 'string') return hash.update(Buffer.from(value, 'latin1'));
    if (typeof value === 'number') {
      const bytes = Buffer.alloc(8);
      // Runtimes differ in the sign of a zero and the bits of a NaN.
      bytes.writeDoubleLE(Number.isNaN(value) ? NaN : value + 0);
      return hash.update(bytes);
    }
    if (!(value instanceof Table)) throw new ScriptError(`generatesymbol cannot digest a ${typeOf(value)}`);
    if ([...value.keys()].some((key) => typeof key === 'number' && !Number.isInteger(key)))
      throw new ScriptError('generatesymbol cannot digest a key that is a fraction');
    return fieldsOf(value, 'an argument of generatesymbol').flat().forEach(add);
  };
  values.forEach(add);
  return `X${base32(hash.digest())}`;
}
