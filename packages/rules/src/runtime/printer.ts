import type { Build } from '@formwork/core';
import { toText } from '../language/wire.js';

const flushAt = 64 * 1024;

/** Gathers what a script prints. A free rule's goes to the log, so that it is never mixed with a result. */
export class Printer {
  /** While a rule repeats steps that it has made before. */
  muted = false;
  private bytes = '';

  constructor(
    private readonly build: Build,
    private readonly to: 'output' | 'log',
  ) {}

  /** True when it is time to flush. */
  add(bytes: string): boolean {
    if (!this.muted) this.bytes += bytes;
    return this.bytes.length >= flushAt;
  }

  async flush(): Promise<void> {
    const { build, bytes } = this;
    if (bytes === '') return;
    this.bytes = '';
    build.checkInterrupted();
    if (this.to === 'output') build.unrepeatable();
    if (this.to === 'output' && !build.terminal.json)
      await build.terminal.write(Buffer.from(bytes, 'latin1'));
    else build.emit({ type: 'log', level: 'info', message: toText(bytes).replace(/\n$/, '') });
  }
}
