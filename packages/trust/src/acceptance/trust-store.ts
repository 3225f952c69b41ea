import { join } from 'node:path';
import { canonicalJson, exclusively, type Observer, type Settings, writeAtomically } from '@formwork/core';
import { isVersion } from '../release/library.js';
import {
  conformBytes,
  digest,
  formatVersion,
  type Infer,
  list,
  record,
  table,
  text,
  when,
} from '../release/shape.js';
import { keySigner } from '../signing/signer.js';

const trustShape = record({
  /** Signers that the user accepted, and those that the user revoked. */
  accepted: list(text),
  revoked: list(text),
  licenses: list(text),
  /** By series: its one key, the keys that named it as a continuation, and the series of each module it may sign. */
  keys: table(record({ signer: text, from: list(text), maySign: table(text) })),
  /** What has been let in so far. */
  releases: list(record({ version: when<string>(isVersion, 'a version'), digest, signer: text })),
});
const storeShape = record({ version: formatVersion(1), libraries: table(trustShape) });

/** All that the user has decided, and Formwork has learned, about one library. */
export type Trust = Infer<typeof trustShape>;

const nothing = (): Trust => ({ accepted: [], revoked: [], licenses: [], keys: {}, releases: [] });

/** The one key that the specification trusts by default. */
export const builtInSigner = keySigner('RWSosfKCnNCBOIYVnoJMLwGKyImGd6YMrWSjj929hv087OMmR4pvf0pe');
const builtIn = (): Record<string, Trust> => ({
  CommonsBase_Std: {
    ...nothing(),
    accepted: [builtInSigner],
    keys: { '2.4': { signer: builtInSigner, from: [], maySign: {} } },
  },
});

const fileOf = (settings: Settings) => join(settings.directories.data, 'trust.json');

/** Read through a task, so that a revocation voids the builds that relied on the signer. */
export function readTrustStore(observer: Observer, settings: Settings): Record<string, Trust> {
  const file = fileOf(settings);
  const bytes = observer.readFile(file);
  const hint = 'Restore it. Removing it starts afresh, and forgets every acceptance and revocation.';
  return {
    ...builtIn(),
    ...(bytes && conformBytes(storeShape, bytes, { name: `the trust store ${file}`, hint }).libraries),
  };
}

export function readTrust(observer: Observer, settings: Settings, library: string): Trust {
  return readTrustStore(observer, settings)[library] ?? nothing();
}

/** `edit` may run twice: the second time on what the store holds once no other process can write it. */
export async function updateTrust(
  observer: Observer,
  settings: Settings,
  library: string,
  edit: (trust: Trust) => void,
): Promise<void> {
  const file = fileOf(settings);
  const edited = () => {
    const libraries = readTrustStore(observer, settings);
    const trust = (libraries[library] ??= nothing());
    const before = canonicalJson(trust);
    edit(trust);
    return canonicalJson(trust) === before ? undefined : libraries;
  };
  if (!edited()) return;
  await exclusively(`${file}.lock`, () => {
    const libraries = edited();
    if (libraries) writeAtomically(file, `${JSON.stringify({ version: 1, libraries }, null, 2)}\n`, 0o600);
  });
}

/** A continuation is trusted only while a key that named it is, so revoking a key also drops what it vouched for. */
export function isTrusted(trust: Trust, signer: string, seen = new Set<string>()): boolean {
  if (trust.revoked.includes(signer) || seen.has(signer)) return false;
  seen.add(signer);
  return (
    trust.accepted.includes(signer) ||
    Object.values(trust.keys).some(
      (key) => key.signer === signer && key.from.some((earlier) => isTrusted(trust, earlier, seen)),
    )
  );
}

export function addOnce(items: string[], ...more: string[]): void {
  for (const item of more) if (!items.includes(item)) items.push(item);
}
