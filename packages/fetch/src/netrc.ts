// The user's .netrc, as curl reads it: words in pairs, of which `machine HOST` starts an entry.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { type Environment, errorCode, FetchError } from '@formwork/core';

export interface NetrcEntry {
  /** In lower case. */
  machine: string;
  login?: string;
  password?: string;
}

const escapes: Record<string, string> = { n: '\n', r: '\r', t: '\t' };

/** The entry `default` is left out: it would give a password to any host that a values file names. */
export function parseNetrc(text: string): NetrcEntry[] {
  const words = /"((?:[^"\\]|\\.)*)"|\S+/gs;
  const next = () => {
    const [word, quoted] = words.exec(text) ?? [];
    if (word === undefined) words.lastIndex = text.length;
    return quoted?.replace(/\\(.)/gs, (_, letter: string) => escapes[letter] ?? letter) ?? word;
  };
  const skipTo = (end: RegExp) => {
    const at = text.slice(words.lastIndex).search(end);
    words.lastIndex = at < 0 ? text.length : words.lastIndex + at;
  };
  const entries: NetrcEntry[] = [];
  let entry: Partial<NetrcEntry> = {};
  for (let word; (word = next()?.toLowerCase()) !== undefined;) {
    if (word.startsWith('#')) skipTo(/\n/);
    else if (word === 'macdef') skipTo(/\n\r?\n/);
    else if (word === 'default') entry = {};
    else if (word === 'machine') entries.push((entry = { machine: next()?.toLowerCase() ?? '' }));
    else if (word === 'login' || word === 'password') entry[word] = next() ?? '';
    else if (word === 'account') next();
  }
  return entries;
}

export function readNetrc({ NETRC, HOME, USERPROFILE }: Environment): NetrcEntry[] {
  const home = HOME || USERPROFILE;
  const names = process.platform === 'win32' ? ['.netrc', '_netrc'] : ['.netrc'];
  for (const file of NETRC ? [NETRC] : home ? names.map((name) => join(home, name)) : []) {
    try {
      return parseNetrc(readFileSync(file, 'utf8'));
    } catch (error) {
      // A home that cannot be read is common in containers, and must not stop a public download.
      if (NETRC)
        throw new FetchError(`NETRC names ${file}, which cannot be read (${errorCode(error)})`, 'refused');
    }
  }
  return [];
}
