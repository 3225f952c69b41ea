// Writes values where the user asked for them. Each file appears whole, and one that is right is left alone.
import fs from 'node:fs';
import { basename, dirname, join, sep } from 'node:path';
import { pipeline } from 'node:stream/promises';
import {
  BuildError,
  digestFile,
  entryContent,
  errorCode,
  forEachLimited,
  sha256,
  statIfAny,
  type Task,
  temporaryName,
  type Tree,
  type TreeEntry,
  type TreeFile,
  withParent,
} from '@formwork/core';

function lstatIfAny(path: string): fs.Stats | undefined {
  try {
    return fs.lstatSync(path, { throwIfNoEntry: false });
  } catch (error) {
    if (errorCode(error) === 'ENOTDIR') return undefined;
    throw error;
  }
}

function inTheWay(path: string, problem: string): never {
  throw new BuildError({
    message: `cannot write ${path}: ${problem}`,
    hint: 'Move it away, or choose another destination.',
  });
}

/** Renames into place a file that `write` makes in scratch space, where a killed build leaves no litter. */
async function replace(
  task: Task,
  path: string,
  write: (temporary: string) => Promise<void> | void,
): Promise<void> {
  const { build } = task;
  const elsewhere = build.local(replace, () => new Set<string>());
  const temporary = elsewhere.has(dirname(path)) ? temporaryName(path) : build.scratch.path();
  try {
    await write(temporary);
    task.wrote(temporary, path, () => withParent(path, () => fs.renameSync(temporary, path)));
  } catch (error) {
    fs.rmSync(temporary, { force: true });
    if (errorCode(error) !== 'EXDEV' || dirname(temporary) === dirname(path)) throw error;
    elsewhere.add(dirname(path));
    fs.mkdirSync(dirname(path), { recursive: true });
    await replace(task, path, write);
  }
}

async function placeFile(task: Task, file: TreeFile, path: string): Promise<void> {
  const stats = lstatIfAny(path);
  if (stats?.isDirectory()) inTheWay(path, 'it is a directory');
  const sameMode =
    process.platform === 'win32' || Boolean((stats?.mode ?? 0) & 0o100) === Boolean(file.executable);
  if (stats?.isFile() && stats.size === file.size && sameMode) {
    task.saw(path, stats);
    if ((await digestFile(task.build, path, stats)).sha256 === file.sha256) return;
    task.forget(path);
  }
  await replace(task, path, (temporary) => task.build.store.copyTo(file, temporary, file.executable));
}

export async function deliverFile(task: Task, file: TreeFile, path: string): Promise<void> {
  const stats = statIfAny(path);
  // A device or a pipe, such as /dev/null, is written to and not replaced.
  if (path.startsWith('/dev/std') || (stats && !stats.isFile() && !stats.isDirectory())) {
    task.build.unrepeatable();
    const verified = fs.createReadStream(await task.build.store.file(file));
    if (path !== '/dev/stdout') return pipeline(verified, fs.createWriteStream(path, { flags: 'a' }));
    for await (const chunk of verified) await task.build.terminal.write(chunk as Buffer);
    return;
  }
  await placeFile(task, file, path);
}

/** Makes the directories above each entry, and refuses one that is a link to somewhere outside `root`. */
function makeDirectories(root: string, tree: Tree): void {
  if (statIfAny(root)?.isDirectory() === false) inTheWay(root, 'it is a file, and -d needs a directory');
  fs.mkdirSync(root, { recursive: true });
  const top = join(fs.realpathSync(root), sep);
  const made = new Set(['.']);
  const make = (path: string) => {
    if (made.has(path)) return;
    make(dirname(path));
    const full = join(root, path);
    const stats = lstatIfAny(full);
    if (!stats) fs.mkdirSync(full, { recursive: true });
    else if (!stats.isDirectory() && !statIfAny(full)?.isDirectory())
      inTheWay(full, 'it is a file where the value has a directory');
    else if (stats.isSymbolicLink() && !(fs.realpathSync(full) + sep).startsWith(top))
      inTheWay(full, `it is a link that leads outside ${root}`);
    made.add(path);
  };
  for (const { type, path } of tree) make(type === 'directory' ? path : dirname(path));
}

/** Names that differ only by case would silently become one file on the usual disks of macOS and Windows. */
function checkCase(root: string, tree: Tree): void {
  const seen = new Map<string, string>();
  for (const { path } of tree) {
    const other = seen.get(path.toLowerCase());
    seen.set(path.toLowerCase(), path);
    if (other === undefined) continue;
    const probe = temporaryName(join(root, 'probe'));
    fs.writeFileSync(probe, '');
    const folds = fs.existsSync(join(root, basename(probe).toUpperCase()));
    fs.rmSync(probe);
    if (folds) inTheWay(join(root, path), `this file system cannot tell it from ${other}`);
    return;
  }
}

async function placeEntry(task: Task, root: string, entry: TreeEntry): Promise<void> {
  const path = join(root, entry.path);
  task.build.checkInterrupted();
  if (entry.type === 'file') return placeFile(task, entry, path);
  if (entry.type === 'directory') return void task.stat(path);
  // A stamp is of what a link leads to, so it cannot vouch for the link.
  task.build.unrepeatable();
  const stats = lstatIfAny(path);
  if (stats?.isSymbolicLink() && fs.readlinkSync(path) === entry.target) return;
  if (stats?.isDirectory()) inTheWay(path, 'it is a directory');
  const temporary = temporaryName(path);
  fs.symlinkSync(entry.target, temporary);
  fs.renameSync(temporary, path);
}

async function addTree(task: Task, tree: Tree, root: string): Promise<void> {
  makeDirectories(root, tree);
  checkCase(root, tree);
  task.stat(root);
  await forEachLimited(tree, (entry) => placeEntry(task, root, entry));
}

const isAbsence = (error: unknown) => errorCode(error) === 'ENOENT' || errorCode(error) === 'ENOTDIR';

/** Removes an entry that an earlier delivery placed, unless the user has made it their own since. */
async function removeOld(task: Task, root: string, path: string, contents: readonly string[]): Promise<void> {
  const full = join(root, path);
  const top = join(fs.realpathSync(root), sep);
  const isInside = (each: string) => (fs.realpathSync(dirname(each)) + sep).startsWith(top);
  try {
    const stats = fs.lstatSync(full);
    if (!isInside(full)) return;
    if (!stats.isDirectory()) {
      const content = stats.isFile()
        ? (await digestFile(task.build, full, stats)).sha256
        : stats.isSymbolicLink()
          ? `-> ${fs.readlinkSync(full)}`
          : '';
      if (!contents.some((each) => each === content || each === `${content}*`)) return;
      fs.unlinkSync(full);
    }
  } catch (error) {
    // The user, a killed build or one that is running now got there first, and may have left its directories.
    if (!isAbsence(error)) throw error;
  }
  for (let each = path; each !== dirname(each); each = dirname(each)) {
    try {
      if (isInside(join(root, each))) fs.rmdirSync(join(root, each));
    } catch (error) {
      // It holds something else.
      if (!isAbsence(error)) return;
    }
  }
}

/** The record of a directory: `{ version, directory, placed: [[path, content], ...] }`. `gc` reads `directory`. */
function readRecord(file: string): [string, string][] {
  try {
    const { version, placed } = JSON.parse(fs.readFileSync(file, 'utf8')) as {
      version: number;
      placed: [string, string][];
    };
    return version === 1 ? placed.filter(([path]) => !path.split('/').includes('..')) : [];
  } catch {
    return [];
  }
}

/** With `addOnly`, nothing is removed, now or by a later delivery. */
export async function deliverTree(task: Task, tree: Tree, root: string, addOnly: boolean): Promise<void> {
  if (addOnly) return addTree(task, tree, root);
  makeDirectories(root, []);
  const directory = fs.realpathSync(root);
  const record = join(task.build.settings.directories.cache, 'deliveries', sha256(directory));
  const save = (placed: readonly (readonly string[])[]) => {
    task.forget(record);
    return replace(task, record, (temporary) =>
      fs.writeFileSync(temporary, Buffer.from(JSON.stringify({ version: 1, directory, placed }))),
    );
  };
  task.stat(record);
  const before = readRecord(record);
  const now = tree.map((entry): [string, string] => [entry.path, entryContent(entry)]);
  const changed = JSON.stringify(before) !== JSON.stringify(now);
  // Both lists first, so that a delivery that is cut short leaves no file unaccounted for.
  if (changed) await save([...before, ...now]);

  const kinds = new Map(tree.map(({ path, type }) => [path, type]));
  const old = new Map<string, string[]>();
  for (const [path, content] of before) {
    const isDirectory = content === '/';
    if (!kinds.has(path) || (kinds.get(path) === 'directory') !== isDirectory)
      old.set(path, [...(old.get(path) ?? []), content]);
  }
  for (const [path, contents] of old) await removeOld(task, root, path, contents);
  await addTree(task, tree, root);
  if (changed && before.length > 0) await save(now);
}

/** For install mode: entries with absolute paths, all under `directory` if there is one. */
export async function deliverInstalled(
  task: Task,
  entries: Tree,
  directory: string | undefined,
): Promise<void> {
  task.build.unrepeatable();
  const [file] = entries;
  if (directory !== undefined)
    await addTree(
      task,
      entries.map((entry) => ({ ...entry, path: entry.path.slice(directory.length + 1) })),
      directory,
    );
  else if (file?.type === 'file') await deliverFile(task, file, file.path);
}
