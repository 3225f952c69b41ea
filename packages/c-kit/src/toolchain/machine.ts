// What differs with the machine that is built for: its tools, the names of its files, and how to run its programs.
import type { Task } from '@formwork/core';
import { splitWords } from './words.js';

/** Debian's names for cross compilers, and qemu's for processors. */
const crossTools: Record<string, [triple: string, qemu?: string]> = {
  Linux_arm64: ['aarch64-linux-gnu', 'aarch64'],
  Linux_arm32v7: ['arm-linux-gnueabihf', 'arm'],
  Linux_x86: ['i686-linux-gnu', 'i386'],
  Linux_x86_64: ['x86_64-linux-gnu', 'x86_64'],
  Windows_x86: ['i686-w64-mingw32'],
  Windows_x86_64: ['x86_64-w64-mingw32'],
};

const defaults = { CC: 'gcc', CXX: 'g++', AR: 'ar', PKG_CONFIG: 'pkg-config' };

export class Machine {
  readonly isWindows: boolean;
  private readonly isForeign: boolean;

  /** A `bare` machine reads no variables. */
  constructor(
    private readonly task: Task,
    readonly abi: string,
    private readonly bare: boolean,
  ) {
    this.isWindows = isWindows(abi);
    this.isForeign = abi !== task.build.settings.platform.abi;
  }

  /** `CC` is for this machine, whose tools a cross build needs too. Another's is `CC_Linux_arm64`. */
  variableName(name: string): string {
    return this.isForeign ? `${name}_${this.abi}` : name;
  }

  text(name: string): string | undefined {
    return this.bare ? undefined : this.task.variable(this.variableName(name));
  }

  words(name: string): string[] {
    return splitWords(this.text(name) ?? '');
  }

  /** Empty if none is known. `given` is a target's own. */
  tool(name: keyof typeof defaults, given?: string): string[] {
    const chosen = given === undefined ? this.words(name) : this.bare ? [given] : splitWords(given);
    if (chosen.length > 0) return chosen;
    if (!this.isForeign) return [defaults[name]];
    const [triple] = crossTools[this.abi] ?? [];
    return triple ? [`${triple}-${defaults[name]}`] : [];
  }

  /** The words before a program of this machine's that run it here. */
  launcher(): string[] {
    if (!this.isForeign) return [];
    const chosen = this.words('EMULATOR');
    const [triple, qemu] = crossTools[this.abi] ?? [];
    if (chosen.length > 0 || !triple) return chosen;
    return qemu ? [`qemu-${qemu}`, '-L', `/usr/${triple}`] : ['wine'];
  }
}

const isWindows = (abi: string) => abi.startsWith('Windows');

export const programName = (name: string, abi: string) => (isWindows(abi) ? `${name}.exe` : name);

export interface LibraryNames {
  /** What is made. */
  file: string;
  /** What a program is linked with. */
  linked: string;
  soname?: string;
  /** Each leads to the one before, and the first to `file`. */
  links: string[];
}

export function libraryNames(
  name: string,
  { shared, version }: { shared?: boolean; version?: string },
  abi: string,
): LibraryNames {
  const stem = `lib${name}`;
  if (!shared) return { file: `${stem}.a`, linked: `${stem}.a`, links: [] };
  if (isWindows(abi)) return { file: `${stem}.dll`, linked: `${stem}.dll.a`, links: [] };
  const suffixes = version === undefined ? [''] : [`.${version}`, `.${version.split('.')[0]}`, ''];
  const names = suffixes.map((suffix) => `${stem}.so${suffix}`);
  const [file, ...links] = [...new Set(names)];
  return { file: file!, linked: file!, soname: names[1] ?? file!, links };
}
