import { BuildError, type Location, UsageError } from '@formwork/core';
import compare from 'semver/functions/compare.js';
import valid from 'semver/functions/valid.js';

export const seriesPattern = /^(?:0|[1-9]\d{0,14})\.(?:0|[1-9]\d{0,14})$/;
const libraryPattern = /^(?!.*__)[A-Z]\w{0,199}$/;

/** `MAJOR.MINOR`, which is what one key signs. */
export const seriesOf = (version: string) => version.split(/[.+-]/, 2).join('.');

export const compareVersions: (a: string, b: string) => number = compare;

export function compareSeries(a: string, b: string): number {
  const [x, y] = [a, b].map((series) => series.split('.').map(Number)) as [number[], number[]];
  return x[0]! - y[0]! || x[1]! - y[1]!;
}

export const isVersion = (text: unknown) =>
  typeof text === 'string' && /^\d\S*$/.test(text) && valid(text) !== null;

export function libraryArgument(text: string): string {
  if (libraryPattern.test(text)) return text;
  throw new UsageError({
    message: `\`${text}\` is not the name of a library`,
    hint: 'A library is the part of an id before the first dot, such as AcmeTools_Std, with no version.',
  });
}

/** Splits `LIBRARY@VERSION`. */
export function parseReleaseId(id: string, location?: Location): { library: string; version: string } {
  const [library = '', version = '', more] = id.split('@');
  if (libraryPattern.test(library) && isVersion(version) && more === undefined) return { library, version };
  throw new BuildError({
    message: `\`${id}\` is not a library with a version`,
    location,
    hint: 'Write it as AcmeTools_Std@1.0.0.',
  });
}

/** The specification keeps the vendor `Our` for what never leaves a project, so no import can take it over. */
export function requireDistributable(library: string, location?: Location): void {
  if (!/^Our(?![a-z\d])/.test(library)) return;
  throw new BuildError({
    message: `${library} cannot be distributed: the vendor \`Our\` is for a project's private libraries`,
    location,
    hint: `Name the library after its publisher, such as Acme${library.slice(3)}.`,
  });
}
