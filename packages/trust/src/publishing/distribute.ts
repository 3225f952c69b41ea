import { mkdirSync, rmSync } from 'node:fs';
import { join, resolve } from 'node:path';
import {
  BuildError,
  canonicalJson,
  type CommandContext,
  comparePaths,
  decodeText,
  locationIn,
  settleAll,
  sha256,
  type ShellText,
  type Task,
  UsageError,
  writeAtomically,
} from '@formwork/core';
import { usesOf } from '../resolution/imported.js';
import { parseReleaseId, requireDistributable, seriesOf } from '../release/library.js';
import { answer } from '../output.js';
import { Part } from './part.js';
import { lastingFile, newestFile, partNames, releaseIn } from './release-folder.js';
import { draftRelease, outputDirectory, shown } from '../transfer/release-text.js';
import { moduleSeries } from '../acceptance/rotation.js';
import { requireSeries } from './series-file.js';
import { writeValueStore } from '../release/value-store.js';

export async function run(context: CommandContext): Promise<void> {
  const { engine } = context;
  const id = context.options.library as string;
  const [name, script] = context.args as [string, string];
  if (!/^[^@]+@[^@]+$/.test(id))
    throw new UsageError({
      message: '--library needs a version here',
      hint: 'Write it as AcmeTools_Std@1.0.0.',
    });
  const { library, version } = parseReleaseId(id);
  requireDistributable(library);
  if (!/^\w[\w.-]{0,99}$/.test(name)) {
    throw new UsageError({
      message: `\`${name}\` is not a name for a part`,
      hint: 'Use letters, digits, dots and dashes, such as Release.Linux_x86_64.',
    });
  }
  const terms = { ...(await requireSeries(engine, library, seriesOf(version))).terms, id };
  const directory = outputDirectory(engine);
  const { values: partName, valueStore: zipName, traceStore: traceName } = partNames(id, name);
  const partFile = join(directory, partName);

  const result = await context.build(async (task) => {
    const part = new Part(task, library);
    const lines = await settleAll(
      scriptLines(task, resolve(engine.settings.projectDirectory, script)).map((line) => part.build(line)),
    );
    const modules = lines.flatMap((line) => Object.values(line).flat()).map((entry) => entry.id);
    moduleSeries(id, modules);
    await part.addValuesFiles();

    mkdirSync(directory, { recursive: true });
    rmSync(partFile, { force: true });
    await withdraw(context, task, id);
    const zip = await writeValueStore(task.build.store, part.values, join(directory, zipName));
    const uses = usesOf(task.build).toSorted((a, b) => comparePaths(a.id, b.id));
    const listed = uses.map((use) => ({ id: use.id, license: use.license }));
    const trace = Buffer.from(canonicalJson(part.contents(id, lines, zip.positions, listed)));
    writeAtomically(join(directory, traceName), trace);
    const accepts = uses.flatMap(({ accepted }) => accepted);
    const { text } = draftRelease({
      terms,
      modules,
      accepts,
      traces: new Map([[traceName, { sha256: sha256(trace), size: trace.length }]]),
      values: new Map([[zipName, zip.blob]]),
      mirrors: [],
    });
    writeAtomically(partFile, text());
    return {
      id,
      file: shown(engine, partFile),
      modules: [...new Set(modules)],
      values: part.values.size,
      bytes: zip.blob.size,
    };
  });
  await answer(context, result, [
    `${result.file}: ${result.modules.length} of ${id}'s modules, in ${result.bytes} bytes`,
  ]);
}

/** If this very version was combined before, that no longer describes its files. */
async function withdraw({ engine }: CommandContext, task: Task, id: string): Promise<void> {
  for (const file of [newestFile(engine), lastingFile(engine, id)]) {
    if ((await releaseIn(engine, file))?.id !== id) continue;
    rmSync(file);
    task.build.warnOnce('combined before', {
      message: `${id} was combined before, and is now being replaced`,
      hint: 'If anyone has imported it, they refuse other content under that version. Publish a new one.',
    });
  }
}

/** One command on each line. Empty lines, and those that start with `#`, are left out. */
function scriptLines(task: Task, file: string): ShellText[] {
  const bytes = task.readFile(file);
  const hint =
    'A script has one command on each line, such as: get-object AcmeTools_Std.Hello@1.0.0 -s Release.Agnostic';
  if (!bytes) throw new BuildError({ message: `there is no file ${file}`, hint });
  const { text } = decodeText(file, bytes);
  const lines = [...text.matchAll(/^[ \t]*([^\s#].*?)[ \t]*$/gm)].map(
    ({ 0: whole, 1: line, index }): ShellText => {
      const at = index + whole.indexOf(line!);
      return {
        text: line!,
        place: (start = 0, end = line!.length) => locationIn(file, text, at + start, at + end),
      };
    },
  );
  if (lines.length === 0) throw new BuildError({ message: `${file} has no commands`, hint });
  return lines;
}
