// The `distributions` section of the lock file: for each library, the release that was imported and what is in it.
import { BuildError, canonicalJson, type Json, type JsonObject, lockFile, type Task } from '@formwork/core';
import { requireNoRollback } from './admission.js';
import { type Contents, requestKey } from '../release/contents.js';
import { isVersion } from '../release/library.js';
import type { Release } from '../release/release.js';
import {
  conform,
  digest,
  type Infer,
  object,
  optional,
  record,
  table,
  text,
  when,
} from '../release/shape.js';

const section = 'distributions';

const pinShape = record({
  version: when<string>(isVersion, 'a version'),
  digest,
  /** Where it was imported from, which is tried before the release's own mirrors. */
  mirror: optional(text),
  objects: optional(table(record({ build: text, slots: table(digest) }))),
  bundles: optional(table(object)),
  rules: optional(table(digest)),
});
export type Pin = Infer<typeof pinShape>;

export function readPins(task: Task): Record<string, Pin> {
  const source = { name: `${lockFile.name}, under ${section}`, hint: 'Restore it from version control.' };
  return conform(table(pinShape), lockFile.read(task, section) ?? {}, source);
}

export async function writePin(task: Task, library: string, pin: Pin | undefined): Promise<void> {
  await lockFile.update(task, section, (pins) => ({ ...(pins as JsonObject), [library]: pin as Json }));
}

/** An object has one build number, so where its slots were built apart it is the latest. */
export function pinOf({ version, digest }: Release, contents: Contents, mirror: string | undefined): Pin {
  const objects: NonNullable<Pin['objects']> = {};
  for (const { id, slot, document, build, value } of contents.objects) {
    const pinned = (objects[id] ??= { build, slots: {} });
    if (build > pinned.build) pinned.build = build;
    pinned.slots[requestKey({ id: '', slot, document })] = value.sha256;
  }
  const bundles = contents.bundles.map(({ id, assets }) => [
    id,
    Object.fromEntries(
      assets.map(({ path, value, checksum = {} }) => [
        path,
        value?.sha256 ?? Object.values(checksum)[0] ?? null,
      ]),
    ),
  ]);
  const rules = contents.posts.map((post) => [requestKey(post), post.value.sha256]);
  return {
    version,
    digest,
    mirror,
    ...(contents.objects.length > 0 && { objects }),
    ...(bundles.length > 0 && { bundles: Object.fromEntries(bundles) as Pin['bundles'] }),
    ...(rules.length > 0 && { rules: Object.fromEntries(rules) as Pin['rules'] }),
  };
}

export const samePin = (a: Pin | undefined, b: Pin | undefined) => canonicalJson(a) === canonicalJson(b);

const reimport = (release: Release) =>
  `To pin the file as it is, run \`formwork import\` on ${release.document.file}.`;

/** How the release differs from its pin, if it does. A rollback is an error. */
function drift(release: Release, pin: Pin | undefined): string | undefined {
  if (!pin) return `${release.id} is not pinned in ${lockFile.name}`;
  if (pin.digest === release.digest) return undefined;
  requireNoRollback(release, pin, `${lockFile.name} pins`);
  return `${lockFile.name} pins ${release.library}@${pin.version}, but the project has ${release.id}`;
}

/** Returns the pin if it is this release's. A build never writes the lock file; only an import does. */
export function checkPin(task: Task, release: Release): Pin | undefined {
  const pin = readPins(task)[release.library];
  const message = drift(release, pin);
  if (message === undefined) return pin;
  const diagnostic = { message, location: release.locate('id'), hint: reimport(release) };
  if (task.build.settings.locked)
    throw new BuildError({ ...diagnostic, message: `${message}, and --locked allows no drift` });
  if (pin) task.build.warnOnce(`drift ${release.library}`, diagnostic);
  return undefined;
}

export function requirePinnedContents(release: Release, pin: Pin, contents: Contents): void {
  if (samePin(pin, pinOf(release, contents, pin.mirror))) return;
  throw new BuildError({
    message: `${lockFile.name} pins other digests or build metadata than ${release.id} has`,
    hint: `Restore the lock file from version control. ${reimport(release)}`,
  });
}

/** For `--locked`: the project has exactly the releases that the lock file pins. */
export function requireNoDrift(task: Task, releases: readonly Release[]): void {
  for (const release of releases) checkPin(task, release);
  for (const [library, { version }] of Object.entries(readPins(task))) {
    if (releases.some((release) => release.library === library)) continue;
    throw new BuildError({
      message: `${lockFile.name} pins ${library}@${version}, which the project no longer has, and --locked allows no drift`,
      hint: `Restore etc/dk/i/${library}.values.json, or run: formwork unimport ${library}`,
    });
  }
}
