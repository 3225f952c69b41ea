import { rmSync } from 'node:fs';
import { join } from 'node:path';
import {
  BuildError,
  type CommandContext,
  didYouMean,
  isBuildError,
  listSome,
  lockFile,
  settleAll,
  type Task,
  writeAtomically,
  withoutSecrets,
} from '@formwork/core';
import { admit, requireNoRollback } from '../acceptance/admission.js';
import { valuesOf } from '../release/contents.js';
import { reportPassedOver } from '../resolution/imported.js';
import { filesBeside } from './inspect.js';
import { libraryArgument } from '../release/library.js';
import { answer } from '../output.js';
import { pinOf, readPins, samePin, writePin } from '../acceptance/pins.js';
import type { Release } from '../release/release.js';
import { ReleaseFiles } from '../transfer/release-files.js';
import { obtain, type Obtained } from '../transfer/release-source.js';
import { parseRelease, shown } from '../transfer/release-text.js';
import { describeSigner } from '../signing/signer.js';

type Options = { mirror?: string; fetch?: boolean; 'allow-rollback'?: boolean };

const importedFile = ({ build }: Task, library: string) =>
  join(build.settings.projectDirectory, 'etc/dk/i', `${library}.values.json`);

export function run(context: CommandContext): Promise<void> {
  return importRelease(context, (task) => obtain(context.engine, task, context.args[0]!));
}

export async function importRelease(
  context: CommandContext,
  get: (task: Task) => Promise<Obtained>,
): Promise<void> {
  const result = await context.build(async (task) => verifyAndRecord(context, task, await get(task)));
  const { id, signer, file, modules, accepts } = result;
  await answer(context, result, [
    `imported ${id}, signed by ${describeSigner(signer)}`,
    ...(modules.length > 0 ? [`it has ${listSome(modules)}`] : []),
    ...(accepts.length > 0 ? [`it was built with libraries under ${accepts.join(', ')}`] : []),
    `commit ${file} and ${lockFile.name}`,
  ]);
}

export async function unimport(context: CommandContext): Promise<void> {
  const library = libraryArgument(context.args[0]!);
  await context.build(async (task) => {
    const file = importedFile(task, library);
    const pins = readPins(task);
    if (!(await releaseAt(context, task, file)) && !pins[library]) {
      throw new BuildError({
        message: `${library} is not imported`,
        hint: didYouMean(library, Object.keys(pins)),
      });
    }
    if (pins[library]) await writePin(task, library, undefined);
    rmSync(file, { force: true });
  });
  await answer(context, { library }, [`removed ${library} from etc/dk/i and ${lockFile.name}`]);
}

/** Writes nothing, to the project or the trust store, until every check has passed. */
async function verifyAndRecord(
  context: CommandContext,
  task: Task,
  { release, local, beside, storeFiles }: Obtained,
) {
  const { mirror, fetch, 'allow-rollback': allowRollback = false } = context.options as Options;
  const { locked } = task.build.settings;
  const { id, library, digest } = release;
  const file = importedFile(task, library);
  const [pinned, present] = [readPins(task)[library], await releaseAt(context, task, file)];
  const same = pinned?.digest === digest;
  const drift = () =>
    new BuildError({
      message: `importing ${id} would change ${lockFile.name}, and --locked allows no drift`,
      hint: 'Run the command without --locked, then review and commit the change.',
    });
  if (locked && !same) throw drift();

  const admission = await admit(task, release, { requireNewest: !same, allowRollback });
  if (!allowRollback && !same) {
    if (pinned) requireNoRollback(release, pinned, `${lockFile.name} pins`);
    if (present) requireNoRollback(release, present, 'the project has');
  }
  const changed = local ? (await filesBeside(release)).find(({ matches }) => !matches) : undefined;
  if (changed) {
    throw new BuildError({
      message: `${id} is refused: ${changed.path} does not match its signed digest`,
      hint: 'The file was changed after the release was made. Get it again from its producer.',
    });
  }

  await storeFiles?.();
  const kept = same ? pinned.mirror : undefined;
  const files = new ReleaseFiles(task, release, [mirror, beside?.mirror, kept]);
  const contents = await files.contents();
  if (fetch) {
    const values = valuesOf(contents);
    await settleAll([...new Set(values.map((value) => value.file))].map((path) => files.whole(path)));
    for (const value of values) await files.bring(value, value.sha256);
  }
  const source = locked ? kept : (beside?.recorded ?? kept);
  const pin = pinOf(release, contents, mirror === undefined ? source : withoutSecrets(mirror));
  if (locked && !samePin(pinned, pin)) throw drift();

  await admission.commit();
  // The file goes first: after a crash between the two, a build finds it newer than its pin and says so.
  if (present?.document.text !== release.document.text) writeAtomically(file, release.document.text);
  await writePin(task, library, pin);
  reportPassedOver(task.build, release);
  return {
    id,
    digest,
    signer: admission.signer,
    file: shown(context.engine, file),
    modules: release.modules.filter((module) => module !== release.bundleId),
    accepts: release.distribution.build.build_to_sign.producer_accepts,
  };
}

/** Importing again is how a damaged copy is repaired, but a file of the user's own is never replaced. */
async function releaseAt({ engine }: CommandContext, task: Task, file: string): Promise<Release | undefined> {
  const bytes = task.readFile(file);
  if (!bytes) return undefined;
  try {
    return await parseRelease(engine, file, bytes);
  } catch (error) {
    if (!isBuildError(error)) throw error;
    if (bytes.includes('"distributions"') || !/"(?:forms|bundles)"/.test(bytes.toString())) return undefined;
    throw new BuildError({
      message: `${file} is in the way, and is not an imported release`,
      hint: 'Move it to etc/dk/v.',
    });
  }
}
