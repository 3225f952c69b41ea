import { appendFileSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { withParent, writeAtomically } from '../system/atomic.js';
import { sha256 } from '../model/digest.js';
import type { Settings } from '../system/settings.js';
import { statIfAny } from '../system/stamp.js';

const compactAbove = 8 << 20;

/**
 * The key that each action of a project last had, for explaining why it runs again. One line each,
 * `KEY LABEL`, and the last one counts. No result depends on it, so a damaged line is passed over.
 */
export class History {
  private readonly file: string;
  private added = '';
  private keys: Map<string, string> | undefined;

  constructor({ directories, projectDirectory }: Settings) {
    this.file = join(directories.cache, 'history', `1-${sha256(projectDirectory).slice(0, 16)}`);
  }

  lastKey(label: string): string | undefined {
    return (this.keys ??= this.read()).get(label);
  }

  record(label: string, key: string): void {
    this.added += `${key} ${label}\n`;
  }

  save(): void {
    if (!this.added) return;
    if ((statIfAny(this.file)?.size ?? 0) > compactAbove) {
      const recent = [...this.read()].slice(-40_000);
      writeAtomically(this.file, recent.map(([label, key]) => `${key} ${label}\n`).join(''));
    }
    withParent(this.file, () => appendFileSync(this.file, `\n${this.added}`));
  }

  private read(): Map<string, string> {
    const keys = new Map<string, string>();
    const text = statIfAny(this.file) ? readFileSync(this.file, 'utf8') : '';
    for (const [, key, label] of text.matchAll(/^([0-9a-f]{64}) (.*)$/gm)) {
      keys.delete(label!);
      keys.set(label!, key!);
    }
    return keys;
  }
}
