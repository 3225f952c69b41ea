// What this user's keys have signed, so that a producer hears of a broken rotation rule before its consumers do.
import { join } from 'node:path';
import { type Engine, Observer, writeAtomically } from '@formwork/core';
import { compareSeries } from './library.js';
import { conformBytes, formatVersion, record, table, text } from './shape.js';

const ledgerShape = record({
  version: formatVersion(1),
  keys: table(record({ key: text, modules: table(text) })),
});

/** Only warns, because an earlier `combine` may never have been published. */
export function noteSigning(
  engine: Engine,
  library: string,
  series: string,
  key: string,
  modules: Record<string, string>,
): void {
  const { directories, environment } = engine.settings;
  const file = join(directories.data, 'signed', `${library}.json`);
  const bytes = new Observer(environment).readFile(file);
  const keys = bytes ? conformBytes(ledgerShape, bytes, { name: file, hint: 'Remove it.' }).keys : {};
  const own = keys[series]?.key === key ? keys[series].modules : {};
  keys[series] = { key, modules: { ...modules, ...own } };
  for (const [module, now] of Object.entries(modules)) {
    const clash = Object.entries(keys).find(([other, { modules: signed }]) => {
      if (signed[module] === undefined) return false;
      const [keyOrder, moduleOrder] = [compareSeries(series, other), compareSeries(now, signed[module])];
      return keyOrder === 0 ? moduleOrder !== 0 : keyOrder > 0 ? moduleOrder < 0 : moduleOrder >= 0;
    });
    if (!clash) continue;
    const diagnostic = {
      message: `the ${clash[0]} key has signed ${module}@${clash[1].modules[module]}.*, so whoever imported that will refuse ${now}.* from the ${series} key`,
      hint: `Publish it in a later MAJOR.MINOR of ${library}, with a version that is not lower. If that was never published, remove ${file}.`,
    };
    engine.emit({ type: 'warning', diagnostic });
  }
  writeAtomically(file, `${JSON.stringify({ version: 1, keys }, null, 2)}\n`);
}
