// Asks a compiler where it looks for headers and libraries, and which programs it starts. The question is a step,
// so it is put to the compiler that will do the work: in the sandbox, or on a remote worker.
import { isAbsolute, join } from 'node:path';
import { findProgram, settleAll, type Task, type TaskKind } from '@formwork/core';
import { askTool, depfile } from './action.js';
import { digestsOf, namedFiles } from './named-files.js';
import { distinct, optionValues, selectOptions } from './words.js';

export type Driver = {
  family: 'gcc' | 'clang' | 'other';
  /** Also those that do not exist yet. */
  includeDirectories: string[];
  libraryDirectories: string[];
  /** The digests of the programs behind a compile and a link, and of the libraries that they load. */
  compiling: Record<string, string>;
  linking: Record<string, string>;
  /** The linker can list what it read. */
  linkerReports: boolean;
};

type Question = { command: string[]; language: 'c' | 'c++' };

/** The flags that can change the answer. Leaving out the others lets most targets share one. */
const relevant =
  /^-(?:m(?!llvm)|B|nostd|stdlib|-?specs|-?target|-sysroot|isysroot|-gcc-|fuse-ld|-ld-path|f(?:no-)?integrated-as|resource-dir)/;

// Each line of the answer that matters starts with a word of its own. The script's depfile has the programs,
// and the directory of gcc's versions, of which clang takes the newest.
const script = `language=$1; shift
echo answer: >${depfile}
report() { [ -e "$1" ] && printf 'answer: %s\\n' "$1" | sed 's/[ #]/\\\\&/g; s/\\\\ / /' >>${depfile}; }
command -v "$1" >/dev/null || { echo missing; exit; }
"$@" -x "$language" -E -v /dev/null 2>&1 >/dev/null
"$@" -print-search-dirs 2>/dev/null
report "$(dirname "$(dirname "$("$@" -print-libgcc-file-name 2>/dev/null)")")"
linker=ld; for word; do case $word in -fuse-ld=*) linker=ld.\${word#*=};; esac; done
[ "$language" = c ] && proper=cc1 || proper=cc1plus
for name in "$1" $proper as collect2 lto-wrapper lto1 liblto_plugin.so $linker; do
  case $name in
    "$1") path=$(command -v "$1") ;;
    *.so) path=$("$@" -print-file-name=$name 2>/dev/null) ;;
    *) path=$(command -v "$("$@" -print-prog-name=$name 2>/dev/null)") ;;
  esac
  case $path in /*) report "$path" ;; *) continue ;; esac
  case $name in "$1") use=both ;; cc1*|as) use=compiling ;; *) use=linking ;; esac
  echo "$use $path"
  ldd "$path" 2>/dev/null | sed -n "s|.* => \\(/.*\\) (0x.*|$use \\1|p"
done
"$path" --verbose 2>/dev/null | grep SEARCH_DIR
"$path" --help 2>/dev/null | grep -q -e --dependency-file && echo linker reports
true`;

/** Every program loads these, and they do not decide what it writes. */
const runtime = /\/lib(?:c|m|dl|rt|pthread|gcc_s|stdc\+\+)\.so[.\d]*$/;

function directoriesIn(answer: string) {
  const all = (pattern: RegExp) => [...answer.matchAll(pattern)].map((match) => match[1]!);
  const searched = /search starts here:\n(.*)^End of search list/ms.exec(answer)?.[1] ?? '';
  const tidy = (paths: string[]) =>
    distinct(paths.map((path) => path.replace(/(?<=.)\/+$/, '')).filter(Boolean));
  return {
    includeDirectories: tidy([
      ...searched.split('\n').flatMap((line) => (line.startsWith(' ') ? line.slice(1) : [])),
      ...all(/^ignoring nonexistent directory "(.*)"$/gm),
    ]),
    libraryDirectories: tidy([
      ...all(/^libraries: =?(.*)$/gm).flatMap((list) => list.split(':')),
      ...all(/SEARCH_DIR\("=?([^"]*)"\)/g),
    ]).filter((path) => isAbsolute(path)),
  };
}

export const driverKind: TaskKind<Question, Driver | null> = {
  name: 'c-driver',
  async run(task, { command, language }) {
    const { inputs, machine } = await namedFiles(task, command, 'out');
    // A program that appears in a directory of `-B` is preferred from then on.
    const preferred = optionValues(command, /^-B(\/.*)/s).flatMap((directory) =>
      ['cc1', 'cc1plus', 'as', 'collect2', 'ld'].map((name) => join(directory, name)),
    );
    const answer = await askTool(task, `ask ${command[0]} about itself`, script, [language, ...command], {
      inputs,
      reports: true,
      machine: { ...machine, ...(await digestsOf(task, 'program', preferred)) },
    });
    if (answer === 'missing\n') return null;
    // In `ccache gcc`, the compiler is a later word.
    const wrapped = command.slice(1).filter((word) => /^\w[^/]*$/.test(word));
    const found = await settleAll(wrapped.map((name) => findProgram(task, name)));
    const used = (use: string) => {
      const paths = [...answer.matchAll(new RegExp(`^(?:both|${use}) (/.*)$`, 'gm'))].map(
        (match) => match[1]!,
      );
      const all = [...paths, ...found.flatMap((program) => program?.path ?? [])];
      return digestsOf(task, 'program', distinct(all.filter((path) => !runtime.test(path))));
    };
    return {
      family: /\bclang version/.test(answer) ? 'clang' : /^gcc version/m.test(answer) ? 'gcc' : 'other',
      ...directoriesIn(answer),
      compiling: await used('compiling'),
      linking: await used('linking'),
      linkerReports: /^linker reports$/m.test(answer),
    };
  },
};

/** Null if there is no such compiler. */
export const driverOf = (
  task: Task,
  compiler: readonly string[],
  flags: readonly string[],
  language: Question['language'],
) => task.ask(driverKind, { command: [...compiler, ...selectOptions(flags, relevant)], language });
