// What follows from the headers outside the project that a compile read. Compiles that read the same share these tasks.
import { dirname } from 'node:path';
import {
  type BlobRef,
  isOutOfReach,
  settleAll,
  sha256,
  type Sought,
  type Task,
  type TaskKind,
} from '@formwork/core';
import { askTool } from '../toolchain/action.js';
import { distinct } from '../toolchain/words.js';
import type { Hidden } from './hidden-tests.js';
import { includesOf, markComputedTests, signsOf } from './includes.js';
import { filesUnderKind, findFiles, inDirectory, namesFor } from './search.js';

export type SystemRead = {
  /** Sorted. */
  read: string[];
  /** Those of the search path that are outside the project. */
  directories: string[];
  /** The files are a worker's. */
  remote?: true;
  /** The compile may have gone on without a header that it did not find, so every name in an `#include` counts. */
  tolerant?: true;
};

export type SystemSearches = Sought & {
  /** All that the compiler may have looked for, in the project's directories too. */
  names: string[];
  /** The headers in which a macro gives the name in a test, each with what `markComputedTests` makes of it. */
  marked: Record<string, BlobRef>;
  signs: string[];
};

type Tests = { tested: string[]; signs: string[]; marked?: BlobRef };

/** Undefined if the file has no test whose name a macro gives. */
export async function markedCopy(task: Task, bytes: Buffer, hidden?: Hidden): Promise<BlobRef | undefined> {
  const text = markComputedTests(bytes.toString('latin1'), hidden);
  return text === undefined ? undefined : task.build.store.putBytes(Buffer.from(text, 'latin1'));
}

async function testsIn(task: Task, bytes: Buffer | undefined, tolerant: boolean): Promise<Tests> {
  if (!bytes) return { tested: [], signs: [] };
  if (!tolerant && !bytes.includes('__has_')) return { tested: [], signs: signsOf(bytes.toString('latin1')) };
  const { names, tested, testsComputed, mentioned, signs } = includesOf(bytes);
  const marked = testsComputed ? await markedCopy(task, bytes) : undefined;
  return {
    signs,
    tested: [...(tolerant ? names : tested), ...(marked ? mentioned : [])],
    ...(marked && { marked }),
  };
}

export const systemTestsKind: TaskKind<[path: string, tolerant: boolean], Tests> = {
  name: 'c-system-tests',
  async run(task, [path, tolerant]) {
    try {
      return await testsIn(task, task.readFile(path), tolerant);
    } catch (error) {
      if (isOutOfReach(error)) return { tested: [], signs: [] };
      throw error;
    }
  },
};

async function testsOnWorker(task: Task, read: string[]): Promise<Tests[]> {
  const script = `for file; do grep -qs -e __has_include -e __has_embed "$file" && tr -d '\\0' <"$file"; printf '\\0'; done`;
  const text = read.length > 0 ? await askTool(task, "read the worker's headers", script, read) : '';
  const texts = text.split('\0');
  return settleAll(read.map((_, at) => testsIn(task, Buffer.from(texts[at] ?? ''), false)));
}

/** Stands for all the files under these directories, for a `__has_include` that could be after any. */
export async function everythingIn(task: Task, directories: readonly string[]): Promise<string> {
  return sha256(JSON.stringify(await settleAll(directories.map((each) => task.ask(filesUnderKind, each)))));
}

export const systemSearchesKind: TaskKind<SystemRead, SystemSearches> = {
  name: 'c-system-searches',
  async run(task, { read, directories, remote, tolerant }) {
    const tests = remote
      ? await testsOnWorker(task, read)
      : await settleAll(read.map((path) => task.ask(systemTestsKind, [path, tolerant ?? false])));
    const tested = distinct(tests.flatMap((each) => each.tested));
    const marked = Object.fromEntries(
      tests.flatMap((each, at) => (each.marked ? [[read[at]!, each.marked]] : [])),
    );
    const names = distinct([...namesFor(read, directories), ...tested]);
    const signs = distinct(tests.flatMap((each) => each.signs));
    if (remote) return { names, marked, signs, found: [], directories: [] };

    // A name in quotes is looked for beside the file that has it first.
    const searched = distinct([...directories, ...read.map((path) => dirname(path))]);
    const wasRead = new Set(read);
    const found = (await findFiles(task, searched, names)).filter((path) => !wasRead.has(path));
    if (tests.some((each) => each.marked)) found.push(await everythingIn(task, directories));
    const below = tested.flatMap((name) => directories.map((each) => dirname(inDirectory(each, name))));
    return { names, marked, signs, found, directories: distinct([...searched, ...below]) };
  },
};
