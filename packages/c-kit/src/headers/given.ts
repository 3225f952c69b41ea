// The files that one compile is given.
//
// In a copy of the project the compiler does what it would in the project itself, provided that every file that it
// looks for and that exists is in the copy. A scan guesses those. Afterwards the compiler's own list of what it
// read says which names it looked for; if one of them leads to a file that it was not given, it runs again with that.
import { isAbsolute } from 'node:path';
import {
  type Attempt,
  type BlobRef,
  filesOf,
  type JsonObject,
  parentPath,
  settleAll,
  type Sought,
  type Task,
  tidyTree,
  type Tree,
  type TreeEntry,
} from '@formwork/core';
import { followLinks } from '@formwork/target-kit';
import { digestsOf } from '../toolchain/named-files.js';
import { distinct } from '../toolchain/words.js';
import { type Hidden, hiddenBy } from './hidden-tests.js';
import type { ProjectFiles } from './project-files.js';
import { namesFor } from './search.js';
import { skeletonKind } from './skeleton.js';
import { everythingIn, markedCopy, systemSearchesKind } from './system.js';

/** How the sources of one language in one target find headers. */
export interface HeaderSearch {
  files: ProjectFiles;
  /** Of the project, and of this machine. Their order does not matter, since every match is given. */
  directories: string[];
  /** The names in `-include` and `-imacros`. */
  forced: string[];
  /** What looks like a header's name in a `-D`. */
  mentioned: string[];
  /** A `-D` has a `__has_include` whose name a macro gives. */
  testsComputed?: true;
  /** Those in the `-D`s, as `hidden-tests.ts` says. */
  signs: string[];
  /** What every compile is given. */
  always: Tree;
  tolerant?: true;
}

/** As gcc, clang and their assemblers say that a file is missing. */
const missing =
  /error: (.+): No such file or directory|error: '(.+)' file not found|file not found: (.+)|can't open (.+) for reading|Could not find (?:incbin|include) file '(.+)'/g;

/** Without links and `..`, so that headers which include each other by such paths come to an end. */
const realDirectory = (path: string, entries: ReadonlyMap<string, TreeEntry>) =>
  followLinks(entries, parentPath(path)) ?? parentPath(path);

export class Given {
  private readonly entries = new Map<string, TreeEntry>();
  private readonly reached = new Set<string>();
  private readonly asked = new Set<string>();
  /** The files of this machine that the project's files name. That they exist belongs in the key. */
  private readonly outside = new Set<string>();
  /** The directories of the files in which a macro gives a name. */
  private readonly computing = new Set<string>();
  private readonly mentioned: Set<string>;
  /** The digests of the files of this machine that the assembler may read. */
  private readonly assembled: Record<string, string> = {};
  /** The directories of the system headers that it read. */
  private readonly visited = new Set<string>();
  private testsComputed: boolean;
  private readonly signs: Set<string>;
  hidden: Hidden | undefined;
  /** The system headers with such a test, as `SystemSearches` has them. */
  readonly marked: Record<string, BlobRef> = {};
  /** The names in those tests that may lead off the search path. A step's key says that they were looked for. */
  private readonly stray = new Set<string>();
  private readonly unknown = `unknown ${Math.random()}`;
  /** The `size` at which those tests were last looked into. */
  private testedAt = -1;
  private readonly system: string[];
  private readonly own: string[];

  constructor(
    private readonly task: Task,
    private readonly search: HeaderSearch,
  ) {
    this.add(search.always);
    this.mentioned = new Set(search.mentioned);
    this.testsComputed = search.testsComputed ?? false;
    this.signs = new Set(search.signs);
    this.system = search.directories.filter((directory) => isAbsolute(directory));
    this.own = search.directories.filter((directory) => !isAbsolute(directory));
  }

  get inputs(): Tree {
    return tidyTree([...this.entries.values()]);
  }

  get machine(): JsonObject {
    return {
      ...this.assembled,
      'set of system headers that it names': [...this.outside].sort(),
      ...(this.stray.size > 0 && { 'set of names that it tests for': [...this.stray].sort() }),
    };
  }

  /** Grows with each thing that is taken in. */
  get size(): number {
    return this.entries.size + this.outside.size + this.stray.size + Object.keys(this.marked).length;
  }

  /** A macro gives the name in some `__has_include`, and what that finds is yet to be worked out. */
  get isUntested(): boolean {
    return this.testsComputed && this.testedAt !== this.size;
  }

  /** Some test's names are unknown, so no earlier result can be believed. */
  distrust(): void {
    this.stray.add(this.unknown);
  }

  markTested(): void {
    this.testedAt = this.size;
  }

  /** Takes in what these names lead to from any file that may have been read. */
  async lookEverywhere(names: string[]): Promise<void> {
    const { task, search } = this;
    for (const name of names) if (/^\/|(?:^|\/)\./.test(name)) this.stray.add(name);
    const beside = [...this.reached].map((path) => realDirectory(path, this.entries));
    const found = await search.files.find(
      task,
      distinct([...search.directories, ...beside, ...this.visited]),
      names,
    );
    await settleAll(found.map((path) => this.take(path)));
    // It may have tested for any of these where no name was told.
    if (this.computing.size > 0 || search.testsComputed)
      this.outside.add(await everythingIn(task, this.system));
  }

  /** What the project has beyond the inputs, with the files last. Their content is not the real one. */
  async others(withIgnored: boolean): Promise<Tree> {
    const all = [
      ...(await this.task.ask(skeletonKind, withIgnored || this.own)),
      ...this.search.files.generated,
    ];
    const others = all.filter(({ path }) => !this.entries.has(path));
    return [...others.filter(({ type }) => type !== 'file'), ...filesOf(others)];
  }

  async takeOther(entry: TreeEntry): Promise<void> {
    if (entry.type === 'file') await this.take(entry.path);
    else this.add([entry]);
    await this.guessMacros();
  }

  async guess(source: string): Promise<void> {
    await settleAll([this.take(source, false), this.lookFor(this.search.forced, '')]);
    await this.guessMacros();
  }

  sought(reported: readonly string[]): Promise<Sought> {
    return this.systemSearches(reported, false);
  }

  /** Takes in what the attempt may have looked for in vain, and says whether there was any. */
  async lacks({ read, output, failed, remote }: Attempt): Promise<boolean> {
    const { task, search } = this;
    const system = await this.systemSearches(
      read.filter((path) => isAbsolute(path)),
      remote,
    );
    Object.assign(this.marked, system.marked);
    this.addSigns(system.signs);
    this.hidden = hiddenBy(this.signs);
    if (this.hidden && !remote) await this.markHidden(read.filter((path) => isAbsolute(path)));
    this.testsComputed ||= this.hidden !== undefined || Object.keys(system.marked).length > 0;
    const before = this.size;
    if (this.testsComputed) for (const path of read) if (isAbsolute(path)) this.visited.add(parentPath(path));
    const beside = [...this.computing, ...(search.forced.length > 0 ? [''] : [])];
    const directories = distinct([...this.own, ...beside]);
    const found = directories.length > 0 ? await search.files.find(task, directories, system.names) : [];
    await settleAll(found.filter((path) => !isAbsolute(path)).map((path) => this.take(path)));

    const own = read.filter((path) => !isAbsolute(path));
    // The first is the source, which was not searched for.
    const names = namesFor(own.slice(1), [
      ...directories,
      ...(beside.length > 0 ? own.map(parentPath) : []),
    ]).filter((name) => beside.length > 0 || !this.asked.has(name));
    await settleAll([undefined, ...beside].map((directory) => this.lookFor(names, directory)));
    if (failed) {
      const unfound = [...output.replace(/\x1b\[[\d;]*[mK]/g, '').matchAll(missing)].map((match) =>
        match.slice(1).join(''),
      );
      const everywhere = distinct(['', ...[...this.reached].map(parentPath)]);
      await settleAll(everywhere.map((directory) => this.lookFor(unfound, directory)));
    }
    await this.guessMacros();
    return this.size > before;
  }

  private systemSearches(read: readonly string[], remote: boolean) {
    const { tolerant } = this.search;
    return this.task.ask(systemSearchesKind, {
      read: read.toSorted(),
      directories: this.system,
      ...(remote && { remote }),
      ...(tolerant && { tolerant }),
    });
  }

  private async markHidden(headers: readonly string[]): Promise<void> {
    for (const path of headers) {
      const bytes = this.task.readFile(path);
      const copy = bytes && (await markedCopy(this.task, bytes, this.hidden));
      if (copy) this.marked[path] = copy;
    }
  }

  private addSigns(signs: readonly string[]): void {
    for (const sign of signs) this.signs.add(sign);
  }

  private add(entries: Tree): void {
    for (const entry of entries) this.entries.set(entry.path, entry);
  }

  /** Looks in the search path, and in the directory of the file that has the names. */
  private async lookFor(names: readonly string[], beside?: string): Promise<void> {
    const { files, directories } = this.search;
    const searched =
      beside === undefined || directories.includes(beside) ? directories : [beside, ...directories];
    const each = async (name: string) => {
      const key = searched === directories ? name : `${beside}\0${name}`;
      if (this.asked.has(key)) return;
      this.asked.add(key).add(name);
      await settleAll((await files.find(this.task, searched, [name])).map((path) => this.take(path)));
    };
    await settleAll(names.map(each));
  }

  private async take(path: string, shared = true): Promise<void> {
    if (isAbsolute(path)) return void this.outside.add(path);
    if (this.reached.has(path)) return;
    this.reached.add(path);
    const { entries, includes } = await this.search.files.reach(this.task, path, shared);
    this.add(entries);
    const directory = realDirectory(path, this.entries);
    for (const name of includes.mentioned) this.mentioned.add(name);
    this.addSigns(includes.signs);
    if (includes.computed) this.computing.add(directory);
    this.testsComputed ||= includes.testsComputed;
    await this.lookFor(includes.names, directory);
    if (includes.assembled.length > 0) await this.takeAssembled(includes.assembled);
  }

  private async takeAssembled(names: string[]): Promise<void> {
    const found = await this.search.files.find(this.task, ['', ...this.search.directories], names);
    await settleAll(found.map((path) => this.take(path)));
    Object.assign(
      this.assembled,
      await digestsOf(
        this.task,
        'file',
        found.filter((path) => isAbsolute(path)),
      ),
    );
  }

  private async guessMacros(): Promise<void> {
    for (let known = -1; known < this.reached.size && (this.computing.size > 0 || this.testsComputed);) {
      known = this.reached.size;
      await settleAll(
        [undefined, ...this.computing].map((directory) => this.lookFor([...this.mentioned], directory)),
      );
    }
  }
}
