import { Cancelled } from '../model/diagnostic.js';

/** The user's interrupt, as long work notices it. */
export class Interruption {
  constructor(readonly signal: AbortSignal) {}

  check(): void {
    if (this.signal.aborted) throw new Cancelled('interrupted');
  }

  /** The items, until there is an interrupt. */
  async *during<T>(items: AsyncIterable<T> | Iterable<T>): AsyncGenerator<T> {
    for await (const item of items) {
      this.check();
      yield item;
    }
  }
}
