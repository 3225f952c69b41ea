import fs from 'node:fs';
import { join } from 'node:path';
import { Rig } from '../rig.js';

const plugin = join(import.meta.dirname, 'step-plugin.js');

/** A project that runs single actions. `flags` go before each command. */
export class StepRig extends Rig {
  constructor(t, { flags = [], ...options } = {}) {
    super(t, options);
    this.flags = flags;
  }

  /** Another machine, with a checkout and stores of its own, that shares a cache and a build key with this one. */
  partner(t) {
    if (!this.env.SHARED) {
      fs.mkdirSync((this.env.SHARED = join(this.root, 'shared')));
      this.flags.push('--keys-dir', join(this.root, 'keys'));
    }
    const other = new StepRig(t, { name: 'elsewhere', flags: this.flags });
    other.env.SHARED = this.env.SHARED;
    return other;
  }

  /** Writes a file outside the project, and returns its path. */
  outside(name, text) {
    const path = join(this.root, name);
    this.write({ [path]: text });
    if (text.startsWith('#!')) fs.chmodSync(path, 0o755);
    return path;
  }

  command(step, ...flags) {
    return ['--plugin', plugin, ...this.flags, ...flags, 'step', JSON.stringify(step)];
  }

  /** The outcome of a step in a build that succeeds. `ran` says whether it started, and `reasons` why. */
  async step(step, options) {
    const { events } = await this.build(this.command(step, '--explain'), options);
    const find = (wanted) => events.find(({ type }) => type === wanted);
    return {
      ...find('outcome'),
      ran: find('action-start') !== undefined,
      reasons: find('action-start')?.reasons,
      replayed: find('action-cached')?.output,
      warnings: events.flatMap((event) => (event.type === 'warning' ? event.diagnostic.message : [])),
    };
  }
}
