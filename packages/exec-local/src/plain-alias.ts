// Scripts write `$OUT/file` without quotes, which a shell would split or expand if the store's path is an odd one.
import { randomBytes } from 'node:crypto';
import { symlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';

const isPlain = (path: string) => !/[\s*?[\\]/.test(path);

/**
 * Makes a link to `directory` whose own path is safe without quotes, for the caller to remove. The directory
 * stays where it is, since the temporary one may be small or forbid programs. Undefined if no link is needed,
 * or none can be made.
 */
export function plainAlias(directory: string): string | undefined {
  if (process.platform === 'win32' || isPlain(directory)) return undefined;
  for (const parent of [tmpdir(), '/tmp'].filter((each) => each.startsWith('/') && isPlain(each))) {
    const alias = `${parent}/formwork-step-${randomBytes(8).toString('hex')}`;
    try {
      symlinkSync(directory, alias);
      return alias;
    } catch {
      // It is missing or read-only.
    }
  }
  return undefined;
}
