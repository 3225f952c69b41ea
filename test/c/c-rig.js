import fs from 'node:fs';
import { dirname } from 'node:path';
import { Rig } from '../rig.js';

/** A program that prints the macro `V`, after these lines. */
export const printing = (...lines) =>
  `${lines.join('\n')}\nint printf(const char *, ...);\nint main(void) { printf("%d", V); return 0; }\n`;

export class CRig extends Rig {
  lua(...lines) {
    return this.write({
      'formwork.lua': `project { name = "demo", version = "1.0.0" }\n${lines.join('\n')}\n`,
    });
  }

  /** Makes `{ path: target }`, in place of what is there. */
  link(links) {
    for (const [path, target] of Object.entries(links)) {
      fs.mkdirSync(dirname(this.path(path)), { recursive: true });
      fs.rmSync(this.path(path), { force: true });
      fs.symlinkSync(target, this.path(path));
    }
    return this;
  }

  script(path, text) {
    this.write({ [path]: `#!/bin/sh\n${text}\n` });
    fs.chmodSync(this.path(path), 0o755);
    return this;
  }

  /** The sorted labels of the steps that ran. */
  async steps(args = 'build', options) {
    const { events } = await this.build(args, options);
    const ends = events.filter(({ type, status }) => type === 'action-end' && status === 'ok');
    return ends.map(({ label }) => label).sort();
  }

  /** Builds, and returns what the program `app` prints. */
  async app(args = 'build', options) {
    await this.ok(args, options);
    return this.sh('out/debug/app');
  }
}
