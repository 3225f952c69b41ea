// etc/dk/d/MAJOR.MINOR.0.dist.json: what all releases of one series have in common, as dk0 lays it out.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { BuildError, type Engine, statIfAny, tokens } from '@formwork/core';
import { continuationsOf } from '../signing/claims.js';
import { licenseShape } from '../release/license.js';
import { continuationsShape, producerShape, signify } from '../release/release.js';
import { conform, type Infer, optional, record, text } from '../release/shape.js';
import { parsePublicKey, type PublicKey } from '../signing/signify.js';

const seriesShape = record({
  id: text,
  producer: producerShape,
  license: licenseShape,
  continuations: optional(continuationsShape),
});
export type SeriesTerms = Infer<typeof seriesShape>;

export interface Series {
  terms: SeriesTerms;
  key: PublicKey | undefined;
  /** The keys that it names for later series. */
  later: Map<string, string>;
}

export const seriesDirectory = ({ settings }: Engine) => join(settings.projectDirectory, 'etc/dk/d');
export const seriesFile = (engine: Engine, series: string) =>
  join(seriesDirectory(engine), `${series}.0.dist.json`);
export const secretKeyFile = ({ settings }: Engine, library: string, series: string) =>
  join(settings.directories.keys, `${library}-${series}.sec`);

export async function readSeries(
  engine: Engine,
  library: string,
  series: string,
): Promise<Series | undefined> {
  const file = seriesFile(engine, series);
  if (!statIfAny(file)) return undefined;
  const { value, locate } = await engine.host.get(tokens.valuesFiles).parseJson(file, readFileSync(file));
  const { id, producer, license, continuations } = conform(seriesShape, value, { name: file, locate });
  if (id !== `${library}@${series}.0`) {
    throw new BuildError({
      message: `this project distributes ${id}, and not ${library}@${series}.0`,
      location: locate(['id']),
      hint: 'A project distributes one library. Check --library.',
    });
  }
  const terms = { id, producer, license, continuations };
  const key = producer[signify] && parsePublicKey(producer[signify].public_key, `the key in ${file}`);
  return { terms, key, later: continuationsOf(terms, series) };
}

export async function requireSeries(engine: Engine, library: string, series: string): Promise<Series> {
  const found = await readSeries(engine, library, series);
  if (found) return found;
  throw new BuildError({
    message: `${library} ${series} has no keys: there is no etc/dk/d/${series}.0.dist.json`,
    hint: `Run: formwork prepare-version --library ${library} --license SPDX ${series}`,
  });
}
