// What the steps that run a compiler on a source have in common.
import { quotePosix, type StepTarget } from '@formwork/core';
import { pathArgument } from '@formwork/target-kit';
import type { HeaderSearch } from '../headers/given.js';
import { depfile } from '../toolchain/action.js';
import type { Driver } from '../toolchain/driver.js';

/** All that the sources of one language in one target have in common. */
export interface CompilePlan {
  /** The compiler and its flags, as one would type them. */
  command: string[];
  family: Driver['family'];
  /** Where the compiler looks for headers of its own accord, in order. */
  builtIn: string[];
  search: HeaderSearch;
  machine: Record<string, string>;
  /** The directory for objects, from the top of the project. */
  objects: string;
  target: StepTarget;
}

/** Otherwise gcc reports a system header by its real path, which no longer shows the name that was looked for. */
export const asFound = ({ family }: CompilePlan) =>
  family === 'gcc' ? ['-fno-canonical-system-headers'] : [];

/** Shell text that has the compiler in `$@` list what it reads, and go on past the headers that it does not find. */
export function listingScript(plan: CompilePlan, source: string): string {
  const words = [...asFound(plan), '-M', '-MG', '-MF', depfile, pathArgument(source)];
  return `"$@" ${words.map(quotePosix).join(' ')} >/dev/null 2>&1\n[ -s ${depfile} ] || echo none: >${depfile}`;
}
