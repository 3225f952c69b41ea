import type { Task } from '../contract/task.js';
import { BuildError, type Place } from '../model/diagnostic.js';
import { isMisnamed, showName } from '../system/file-name.js';

export interface Listed {
  name: string;
  /** For a link, what it leads to. `special` is a pipe, a socket or a device. */
  kind: 'file' | 'directory' | 'nothing' | 'special';
  link: boolean;
}

/**
 * A directory's entries and their kinds, which editing a file does not change. `names` is the source of a regular
 * expression for whole names; entries that it does not match may come and go unnoticed, unless `directories`
 * asks for all of those too.
 */
export function listEntries(task: Task, directory: string, names = '[^/]+', directories = false): Listed[] {
  const anyDirectory = directories ? '|^[^/]+/(?:/directory)?$' : '';
  const pattern = new RegExp(`^(?:${names})(?<kind>/.*)?$${anyDirectory}`, 'su');
  return (task.list(directory, pattern) ?? []).map((text) => {
    const [name = '', slash, kind] = text.split('/') as [string, string?, Listed['kind']?];
    if (kind) return { name, kind, link: kind !== 'special' };
    return { name, kind: slash === undefined ? 'file' : 'directory', link: false };
  });
}

/** Refuses a source whose name no tree can hold. */
export function requireUtf8Name(path: string, place?: Place): void {
  if (!isMisnamed(path)) return;
  throw new BuildError({
    message: `the name \`${showName(path)}\` is not UTF-8`,
    location: place?.(),
    hint: 'Rename the file, or leave it out.',
  });
}
