import type { TaskKind } from '@formwork/core';
import { findIncludes, type Includes } from '../language/c-includes.js';

/** What the C or C++ file at an absolute path includes; null if there is none. Most edits leave it equal. */
export const includesKind: TaskKind<string, Includes | null> = {
  name: 'c-includes',
  async run(task, path) {
    const bytes = task.readFile(path);
    return bytes ? findIncludes(bytes.toString('latin1')) : null;
  },
};
