// The project as `go list` is shown it: the outlines of the packages that the target may come to import.
import { join } from 'node:path';
import {
  parentPath,
  settleAll,
  type Task,
  type TaskKind,
  type Tree,
  type TreeFile,
  treeFile,
} from '@formwork/core';
import { Ignored, isNeverSource, joinPath } from '@formwork/target-kit';
import { directoriesFor, type Layout } from '../modules/layout.js';
import { importing, isPlain, type Outline, outlineOf } from '../syntax/outline.js';
import type { Package } from './listing.js';
import type { Sources } from './sources.js';

export type FileOutline = {
  file: TreeFile;
  imports: string[];
  preamble?: string;
  exports?: true;
  /** Of one that is merged: the other files that it stands for, and the standard packages that it leaves out. */
  others?: string[];
  standard?: string[];
};

/** A standard package's path starts with a name without a dot. So may that of a module, among `dotless`. */
type Merging = { dotless: string[] };
const firstName = (path: string) => path.split('/', 1)[0]!;

const goFiles = (tests: boolean) => (tests ? /^[^._].*\.go$/s : /^[^._].*(?<!_test)\.go$/s);

async function stored(
  task: Task,
  path: string,
  { bytes, imports, preamble, exports }: Outline,
): Promise<FileOutline> {
  const file = treeFile(path, await task.build.store.putBytes(bytes));
  return { file, imports, ...(preamble && { preamble }), ...(exports && { exports }) };
}

export const fileOutline = (task: Task, path: string, content: Buffer) =>
  stored(task, path, outlineOf(content));

/**
 * Most edits stop here, as far as the list of packages goes. With `merging`, one outline stands for all the plain
 * files of a package. Go then has little to read, and nothing new after most edits of an import.
 */
export const outlinesKind: TaskKind<
  [directory: string, tests: boolean, merging: Merging | null],
  FileOutline[]
> = {
  name: 'go-outlines',
  async run(task, [directory, tests, merging]) {
    const isStandard = (path: string) =>
      !firstName(path).includes('.') && !merging!.dotless.includes(firstName(path));
    const at = join(task.build.settings.projectDirectory, directory);
    const files = (task.list(at, goFiles(tests)) ?? []).flatMap((name) => {
      const content = task.readFile(join(at, name));
      return content ? { name, outline: outlineOf(content) } : [];
    });
    const plain = merging ? files.filter(({ name, outline }) => isPlain(name, outline)) : [];
    const alike = new Set(
      plain.filter(({ outline }) => outline.packageName === plain[0]!.outline.packageName),
    );
    const [first, ...others] = alike;
    const outlines = files.flatMap((file) => {
      const path = joinPath(directory, file.name);
      if (file !== first) return alike.has(file) ? [] : stored(task, path, file.outline);
      const imports = [...new Set([...alike].flatMap(({ outline }) => outline.imports))].sort();
      const merged = importing(
        file.outline,
        imports.filter((each) => !isStandard(each)),
      );
      const more = { others: others.map(({ name }) => name), standard: imports.filter(isStandard) };
      return stored(task, path, merged).then((each) => ({ ...each, ...more }));
    });
    return settleAll(outlines);
  },
};

export class Outlines {
  readonly files = new Map<string, FileOutline>();
  private readonly taken = new Set<string>();
  private readonly boundaries = new Set<string>();
  private readonly merging: Merging | null;

  constructor(
    private readonly sources: Sources,
    private readonly layout: Layout,
    exact: boolean,
  ) {
    const dotless = layout.modules.map(({ path }) => firstName(path)).filter((name) => !name.includes('.'));
    this.merging = exact ? null : { dotless };
  }

  /** Puts back the files that were merged, and returns the standard packages that they import. */
  unmerge(listed: Package): string[] {
    const outlines = listed.GoFiles.map((name) => this.files.get(joinPath(listed.Dir ?? '', name)));
    listed.GoFiles.push(...outlines.flatMap((each) => each?.others ?? []));
    return outlines.flatMap((each) => each?.standard ?? []);
  }

  get tree(): Tree {
    return [...this.files.values()].map(({ file }) => file);
  }

  /** Where a go.mod would cut a package off from the module above. */
  get moduleFiles(): string[] {
    const { sources } = this;
    const paths = [...this.boundaries].map((directory) => joinPath(directory, 'go.mod'));
    return paths.filter((path) => sources.task.stat(sources.onDisk(path)));
  }

  /** The directories that `DIRECTORY/...` stands for. As for any pattern, not those that git ignores. */
  below(directory: string, ignored = new Ignored(this.sources.task)): string[] {
    const { sources, layout } = this;
    const isOwn = (path: string) =>
      sources.list(path, /^go\.mod$/).length === 0 ||
      layout.modules.some((each) => each.main && `${each.directory}/`.startsWith(`${path}/`));
    const found = sources
      .subdirectories(directory, /^(?![._]|(?:testdata|vendor)\/).*\/$/s)
      .filter((path) => (sources.madeNames(path, /^/).length > 0 || !ignored.has(path, true)) && isOwn(path));
    return [directory, ...found.flatMap((path) => this.below(path, ignored))];
  }

  /** Takes in these packages, with their tests if asked, and all that they import under any build tags. */
  async take(directories: readonly string[], tests = false): Promise<void> {
    const wanted = directories.filter((each) => !this.taken.has(each) && this.taken.add(each));
    const outlines = (await settleAll(wanted.map((each) => this.outlinesIn(each, tests)))).flat();
    for (const outline of outlines) {
      this.files.set(outline.file.path, outline);
      for (let at = outline.file.path; at !== '';) this.boundaries.add((at = parentPath(at)));
    }
    await this.takeImported(outlines.flatMap(({ imports }) => imports));
  }

  /** Says whether any was new. */
  async takeImported(importPaths: readonly string[]): Promise<boolean> {
    const before = this.files.size;
    const directories = [...new Set(importPaths)].flatMap((path) => directoriesFor(this.layout, path));
    if (directories.length > 0) await this.take(directories);
    return this.files.size > before;
  }

  private async outlinesIn(directory: string, tests: boolean): Promise<FileOutline[]> {
    const { sources } = this;
    if (isNeverSource(directory)) return [];
    const made = sources.madeNames(directory, goFiles(tests)).map(async (name) => {
      const path = joinPath(directory, name);
      return fileOutline(sources.task, path, (await sources.read(path)) ?? Buffer.alloc(0));
    });
    return [
      ...(await sources.task.ask(outlinesKind, [directory, tests, this.merging])),
      ...(await settleAll(made)),
    ];
  }
}
