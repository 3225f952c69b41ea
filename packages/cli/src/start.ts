// All that an unchanged build runs. It is bundled alone, and keeps clear of `process.stdout` and
// `process.stderr`, because making those streams takes longer than checking a small project.
import { checkReceipt, type Receipt } from '@formwork/core/receipt';
import { splitArguments } from './options/global-options.js';
import type { Invocation } from './main.js';
import { showSummary } from './terminal/summary.js';

export interface Launcher {
  load(): { formwork(invocation: Invocation): Promise<void> };
  /** A real `import()`, which a CommonJS bundle does not have. */
  importModule(url: string): Promise<unknown>;
}

/** Options that make no difference to a build that has succeeded. */
const indifferent = ['--autofix', '--jobs', '--quiet', '--explain', '--keep-going'];

export function start({ load, importModule }: Launcher): void {
  const started = process.uptime();
  const { options, words } = splitArguments(process.argv.slice(2));
  const given = (name: string) => options.some(([flag]) => flag === name);
  const programFiles = [__filename, `${__dirname}/formwork.cjs`];

  let receipt: Receipt | undefined;
  try {
    // -C may name a link, so the key has the directory that it leads to.
    const origin = process.cwd();
    try {
      for (const [flag, value] of options) if (flag === '--directory') process.chdir(value!);
      const selecting = options.filter(([flag]) => !indifferent.includes(flag));
      // One installation can run as two execution ABIs, as under Rosetta or from a shared home directory.
      const program = [__filename, process.platform, process.arch];
      receipt = checkReceipt(JSON.stringify([program, process.cwd(), selecting, words]), process.env);
    } finally {
      if (given('--directory')) process.chdir(origin);
    }
  } catch {
    // The full program reports a directory that is not there.
  }
  if (!receipt?.fresh) return void load().formwork({ receipt, programFiles, importModule });

  const now = process.uptime();
  const cached = receipt.previous!.header.actions;
  const summary = { ran: 0, cached, failed: 0, downloaded: 0, milliseconds: (now - started) * 1000 };
  if (given('--json')) {
    write(1, JSON.stringify({ type: 'build-start', time: Math.round(started * 1000) }));
    write(1, JSON.stringify({ type: 'build-end', ok: true, summary, time: Math.round(now * 1000) }));
  }
  if (!given('--quiet')) write(2, showSummary(summary));
}

function write(descriptor: number, line: string): void {
  try {
    process.getBuiltinModule('node:fs').writeSync(descriptor, `${line}\n`);
  } catch {
    // Nobody is reading, and the build is up to date all the same.
  }
}
