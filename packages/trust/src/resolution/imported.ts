import { type Build, BuildError, type Task, tokens, type ValuesDocument } from '@formwork/core';
import { admit } from '../acceptance/admission.js';
import { type Contents, readableTraces } from '../release/contents.js';
import { checkPin, type Pin, pinOf, requireNoDrift, requirePinnedContents } from '../acceptance/pins.js';
import { type Release, releaseOf } from '../release/release.js';
import { ReleaseFiles } from '../transfer/release-files.js';

/** A release that has been let in. */
export interface Imported {
  release: Release;
  contents: Contents;
  files: ReleaseFiles;
  pin: Pin;
}

export interface Use {
  id: string;
  license: string;
  /** What the user had to accept for it. */
  accepted: string[];
}

/** The releases that this build has drawn on so far. */
export const usesOf = (build: Build) => build.local(usesOf, (): Use[] => []);

/** The project's releases by library, with no signature checked yet. */
export function releasesOf(task: Task): Promise<Map<string, Release>> {
  return task.need({ key: 'distributions' }, async (own) => {
    const documents: readonly ValuesDocument[] = await own.build.host.get(tokens.valuesFiles).documents(own);
    const releases = new Map<string, Release>();
    for (const document of documents) {
      if (document.distributions.length === 0) continue;
      const release = releaseOf(document);
      const other = releases.get(release.library);
      if (!other) releases.set(release.library, release);
      else if (other.digest !== release.digest) {
        throw new BuildError({
          message: `the project has two releases of ${release.library}: ${other.id} and ${release.id}`,
          location: release.locate('id'),
          related: [{ message: 'the other release', location: other.locate('id') }],
          hint: 'Remove one.',
        });
      }
    }
    if (own.build.settings.locked) requireNoDrift(own, [...releases.values()]);
    return releases;
  });
}

/** Verifies a release of the project, once in a build. */
export function open(task: Task, release: Release): Promise<Imported> {
  return task.need({ key: `distribution ${release.library}` }, async (own) => {
    const pin = checkPin(own, release);
    const admission = await admit(own, release, { requireNewest: !pin, allowRollback: false });
    const files = new ReleaseFiles(own, release, [pin?.mirror]);
    const contents = await files.contents();
    if (pin) requirePinnedContents(release, pin, contents);
    await admission.commit();
    reportPassedOver(own.build, release);
    usesOf(own.build).push({ id: release.id, license: admission.terms, accepted: admission.licenses });
    return { release, contents, files, pin: pin ?? pinOf(release, contents, undefined) };
  });
}

export function passedOver(release: Release): string | undefined {
  const readable = readableTraces(release);
  const others = release.distribution.build.build_to_sign.traces.filter(
    ({ path }) => !readable.includes(path),
  );
  if (others.length === 0) return undefined;
  const tags = [...new Set(others.map(({ tag }) => tag))].join(', ');
  return `${others.length === 1 ? 'a trace store' : `${others.length} trace stores`} with the unknown tag ${tags}`;
}

export function reportPassedOver(build: Build, release: Release): void {
  const stores = passedOver(release);
  if (stores === undefined) return;
  build.warnOnce(`traces ${release.library}`, {
    message: `${release.id} has ${stores}, which Formwork cannot read and passes over`,
    hint: `To build that library from its values files, add them with -I DIR and --trust-local-package ${release.library}.`,
  });
}
