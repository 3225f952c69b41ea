// A run of the preprocessor that prints the name in each `__has_include` where a macro gives it.
//
// A macro in the place of `__has_include` could print the name, but no longer answer. So the files with such a test
// are replaced by copies in which it goes by another word: a macro that prints, and then asks the real one. The run
// therefore takes the very branches that the compile does.
import { posix } from 'node:path';
import { filesOf, quotePosix, settleAll, type Task, type Tree, treeFile } from '@formwork/core';
import { pathArgument } from '@formwork/target-kit';
import type { Given } from '../headers/given.js';
import { markComputedInMacro, testMark } from '../headers/includes.js';
import { markedCopy } from '../headers/system.js';
import { distinct } from '../toolchain/words.js';
import { asFound, type CompilePlan } from './plan.js';

const copies = '.formwork-marked';
/** Stands for `/`, as directories of links in which the marked system headers take the place of the real ones. */
const mirror = '../mirror';

/** A paste that is not valid is the one way to have a string printed from within an `#if`, and to go on. */
const printing = (family: CompilePlan['family']) => [
  '-DFORMWORK_TEXT(...)=#__VA_ARGS__',
  '-DFORMWORK_PASTE(x)=formwork_sought##x',
  '-DFORMWORK_TELL(x)=FORMWORK_PASTE(x)',
  '-DFORMWORK_DROP(...)=',
  '-DFORMWORK_QUIET(x)=FORMWORK_DROP(x)',
  ...['__has_include', '__has_include_next', '__has_embed'].map(
    (test) =>
      `-D${testMark}${test}(...)=FORMWORK_QUIET(FORMWORK_TELL(FORMWORK_TEXT(__VA_ARGS__))) ${test}(__VA_ARGS__)`,
  ),
  family === 'clang' ? '-ferror-limit=0' : '-fmax-errors=0',
  '-Wno-fatal-errors',
  '-fdiagnostics-color=never',
];
const printed = /formwork_sought(?:" and ")?"(?:\\"|<)(.+?)(?:\\"|>)/g;

// It stops if a link cannot be replaced by a directory, since what follows would then reach the real files.
const functions = `enter() {
  [ -d "${mirror}$1" ] && [ ! -L "${mirror}$1" ] && return
  rm -f "${mirror}$1" && mkdir "${mirror}$1" || exit
  ln -s "$1"/* "$1"/.[!.]* "${mirror}$1/"
}
put() { cp "$1" ../marked && touch -r "$2" ../marked && mv -f ../marked "$2"; }`;

const line = (...words: string[]) => words.map(quotePosix).join(' ');
const directoriesTo = (path: string) => [...path.matchAll(/\//g)].map(({ index }) => path.slice(0, index));
const staysInMirror = (path: string) =>
  directoriesTo(path).every((directory) => !posix.normalize(`.${directory}`).startsWith('..'));

/** The flags with which the compiler finds `headers` in the mirror. */
function mirroredFlags(flags: readonly string[], builtIn: readonly string[], headers: readonly string[]) {
  const moved = (path: string) =>
    headers.some((header) => `${header}/`.startsWith(`${path.replace(/\/+$/, '')}/`)) ? mirror + path : path;
  const given = flags.map((flag) =>
    flag.replace(
      /^(-I|-isystem|-iquote|-idirafter|-include|-imacros)?(\/.*)/s,
      (_, option: string | undefined, path: string) => (option ?? '') + moved(path),
    ),
  );
  if (builtIn.every((directory) => moved(directory) === directory)) return given;
  return [...given, '-nostdinc', ...builtIn.flatMap((directory) => ['-isystem', moved(directory)])];
}

/** Shell text that prints what `readTelling` reads, and the further inputs that it needs. It alters the step's copy. */
export async function telling(task: Task, plan: CompilePlan, source: string, given: Given) {
  const own = await settleAll(
    filesOf(given.inputs).map(async (file) => {
      const copy = await markedCopy(task, await task.build.store.bytes(file), given.hidden);
      return copy ? [{ path: `./${file.path}`, copy }] : [];
    }),
  );
  const headers = Object.keys(given.marked).filter(staysInMirror).sort();
  const marked = [
    ...own.flat(),
    ...headers.map((path) => ({ path: mirror + path, copy: given.marked[path]! })),
  ];
  const [compiler, ...flags] = plan.command.map((word, at) => {
    const isMacro = word.startsWith('-D') || plan.command[at - 1] === '-D';
    return markComputedInMacro(word, isMacro ? given.hidden : undefined) ?? word;
  });
  const words = [...printing(plan.family), ...asFound(plan), '-w', '-H', '-E', pathArgument(source)];
  const script = [
    functions,
    ...distinct(headers.flatMap(directoriesTo)).map((directory) => line('enter', directory)),
    ...marked.map(({ path }, at) => `${line('put', `${copies}/${at}`, path)} || exit`),
    `${line(compiler!, ...mirroredFlags(flags, plan.builtIn, headers), ...words)} 2>&1 >/dev/null`,
  ];
  const inputs: Tree = marked.map(({ copy }, at) => treeFile(`${copies}/${at}`, copy));
  return { script: script.join('\n'), inputs };
}

/** The names that were tested for, and the system headers with tests that were read although they had a copy. */
export function readTelling(text: string, given: Given): { names: string[]; unheard: string[] } {
  const read = new Set([...text.matchAll(/^\.+ (.+)$/gm)].map((match) => match[1]!));
  return {
    names: distinct([...text.matchAll(printed)].map((match) => match[1]!)),
    unheard: Object.keys(given.marked).filter((path) => read.has(path)),
  };
}
