import { realpathSync } from 'node:fs';
import { join } from 'node:path';
import { type Task, UsageError } from '@formwork/core';

/** The files in the include directories whose name matches, each once, in a fixed order. */
export function findIncluded(task: Task, name: RegExp): { file: string; system: boolean }[] {
  const { projectDirectory, includes, systemIncludes, defaultSystemIncludes } = task.build.settings;
  // Hidden files are editors' locks and back-ups, and hidden directories other tools' business.
  const files = new RegExp(`^(?!\\.)(?=[^]*?(?:${name.source}))[^/]*$`, name.flags);
  const filesAndDirectories = new RegExp(`${files.source}|^(?!\\.|node_modules/)[^]*/$`, name.flags);
  const found = new Map<string, { file: string; system: boolean }>();
  const visited = new Set<string>();

  const search = (directory: string, system: boolean, recursive = true): boolean => {
    const names = task.list(directory, recursive ? filesAndDirectories : files);
    if (!names?.length) return names !== undefined;
    const real = realpathSync.native(directory);
    if (recursive && visited.size === visited.add(real).size) return true;
    for (const each of names) {
      if (each.endsWith('/')) search(join(directory, each.slice(0, -1)), system);
      else if (!found.has(join(real, each)))
        found.set(join(real, each), { file: join(directory, each), system });
    }
    return true;
  };
  const mustExist = (directory: string, exists: boolean) => {
    if (!exists)
      throw new UsageError({
        message: `there is no directory ${directory}`,
        hint: 'Check -C, -I and -isystem.',
      });
  };

  mustExist(projectDirectory, search(projectDirectory, false, false));
  if (defaultSystemIncludes) search(join(projectDirectory, 'etc/dk/i'), true);
  search(join(projectDirectory, 'etc/dk/v'), false);
  for (const directory of includes) mustExist(directory, search(directory, false));
  for (const directory of systemIncludes) mustExist(directory, search(directory, true));
  return [...found.values()];
}
