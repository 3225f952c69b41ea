// What patterns pass over: `out`, `.git`, and what the project's .gitignore files ignore.
import { join } from 'node:path';
import { decodeText, parentPath, type Task } from '@formwork/core';
import ignore, { type Ignore } from 'ignore';

export const isNeverSource = (path: string) => /^out(?:\/|$)|(?:^|\/)\.git(?:\/|$)/.test(path);

/** The task depends on each .gitignore that is consulted, and on the absence of the others. */
export class Ignored {
  private readonly rules = new Map<string, Ignore | undefined>();
  private readonly directories = new Map([['', false]]);

  constructor(private readonly task: Task) {}

  /** Whether the entry itself is ignored. What lies in an ignored directory is not: it is reached only by name. */
  has(path: string, isDirectory: boolean): boolean {
    return (
      !this.hasDirectory(parentPath(path)) && this.matches(isDirectory ? `${path}/` : path, parentPath(path))
    );
  }

  private hasDirectory(path: string): boolean {
    if (!this.directories.has(path))
      this.directories.set(
        path,
        this.hasDirectory(parentPath(path)) || this.matches(`${path}/`, parentPath(path)),
      );
    return this.directories.get(path)!;
  }

  /** The nearest file that has a rule for the path decides. */
  private matches(path: string, parent: string): boolean {
    for (let directory = parent; ; directory = parentPath(directory)) {
      const rules = this.rulesIn(directory);
      const start = directory.length + Number(directory !== '');
      // The library lets a directory decide for all that it holds, though a nearer file may have taken it back.
      for (
        let end = path.indexOf('/', start);
        rules && end >= 0 && end <= parent.length;
        end = path.indexOf('/', end + 1)
      ) {
        const above = path.slice(start, end + 1);
        if (rules.ignores(above)) rules.add(`!/${above.replace(/[\\*?[ ]/g, '\\$&')}`);
      }
      const verdict = rules?.test(path.slice(start));
      if (verdict?.ignored || verdict?.unignored) return verdict.ignored;
      if (directory === '') return false;
    }
  }

  private rulesIn(directory: string): Ignore | undefined {
    if (!this.rules.has(directory)) {
      const file = join(this.task.build.settings.projectDirectory, directory, '.gitignore');
      const bytes = this.task.stat(file)?.isFile() ? this.task.readFile(file) : undefined;
      // Git takes any bytes, and skips a UTF-8 mark.
      const text =
        bytes && (bytes.includes(0) ? decodeText(file, bytes).text : bytes.toString().replace(/^\ufeff/, ''));
      this.rules.set(
        directory,
        text ? ignore({ ignoreCase: false, allowRelativePaths: true }).add(text) : undefined,
      );
    }
    return this.rules.get(directory);
  }
}
