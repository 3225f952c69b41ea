import { BuildError, type Place } from '@formwork/core';
import compareBuild from 'semver/functions/compare-build.js';
import satisfies from 'semver/functions/satisfies.js';
import valid from 'semver/functions/valid.js';
import validRange from 'semver/ranges/valid.js';

/** The namespace is empty where there is none. */
export interface Name {
  name: string;
  namespace: string;
}

export interface Requirement extends Name {
  /** Empty for any version. */
  range: string;
}

export interface Identity extends Name {
  version: string;
  hash: string;
}

// Names become directory names and arguments of other people's scripts.
export const isName = (text: string) => /^\w[\w.-]{0,99}$/.test(text);
export const isVersion = (text: string) => /^\d\S*$/.test(text) && valid(text) !== null;
const namesAreValid = ({ name, namespace }: Name) => isName(name) && (namespace === '' || isName(namespace));

export const spellRequirement = ({ name, range, namespace }: Requirement) => `${name},${range},${namespace}`;
export const spellId = ({ name, version, namespace, hash }: Identity) =>
  `${name},${version},${namespace},${hash}`;
export const showName = ({ name, namespace }: Name) => (namespace ? `${namespace}/${name}` : name);
export const showRequirement = (wanted: Requirement) => `${showName(wanted)} ${wanted.range || '*'}`;
export const showPackage = (found: Name & { version: string }) => `${showName(found)} ${found.version}`;

export function checkName(name: Name, place?: Place): void {
  if (namesAreValid(name)) return;
  throw new BuildError({
    message: `\`${showName(name)}\` is not a package name`,
    location: place?.(),
    hint: 'A name or namespace has letters, digits, `_`, `.` and `-`, and starts with neither of the last two.',
  });
}

/** Parses `name,versionReq,namespace`. The last two may be left out. */
export function parseRequirement(text: string, place?: Place): Requirement {
  const [name = '', range = '', namespace = '', ...more] = text.split(',');
  checkName({ name, namespace }, place);
  if (more.length === 0 && validRange(range) !== null) return { name, range, namespace };
  throw new BuildError({
    message: `\`${text}\` is not a package requirement`,
    location: place?.(),
    hint: 'It is spelled name,versionReq,namespace, with a range such as ^1.2, >=1.0 <3 or 1.0 - 2.3.',
  });
}

export function parsePkgId(text: unknown): Identity | undefined {
  if (typeof text !== 'string') return undefined;
  const [name = '', version = '', namespace = '', hash = '', ...more] = text.split(',');
  const id = { name, version, namespace, hash };
  return more.length === 0 && namesAreValid(id) && isVersion(version) && /^[0-9a-f]{64}$/.test(hash)
    ? id
    : undefined;
}

export function meets(found: Name & { version: string }, wanted: Requirement): boolean {
  return showName(found) === showName(wanted) && satisfies(found.version, wanted.range);
}

export const newestFirst = (a: string, b: string) => compareBuild(b, a);

export function bestVersion(versions: readonly string[], range: string): string | undefined {
  return versions.filter((each) => isVersion(each) && satisfies(each, range)).sort(newestFirst)[0];
}
