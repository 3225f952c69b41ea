import type { Diagnostic } from '../model/diagnostic.js';

/** What a build tells the user that belongs to no task. It outlasts a restart, so that nothing is said twice. */
export class Warnings {
  /** The keys of those given so far. */
  readonly given = new Set<string>();

  constructor(
    readonly warn: (diagnostic: Diagnostic) => void,
    readonly inform: (message: string) => void,
  ) {}

  once(key: string, diagnostic: Diagnostic): void {
    if (!this.given.has(key)) this.warn(diagnostic);
    this.given.add(key);
  }
}
