// What a step printed, as its trace holds it. Each secret in it is replaced by NUL, a number and `;`.
// The key holds a digest of every secret, so whoever finds the trace has the same ones to put back.
import type { Step } from './step.js';

/** Characters kept of the start, and again of the end: far below what a shared tier takes for one trace. */
const keptEachEnd = 32 << 10;

/** What must not be written down. NUL itself is first, so that no output can pass for a replacement. */
function hiddenTexts({ action, secrets = [], task }: Step): string[] {
  const texts = new Set(['\0']);
  for (const name of secrets.toSorted()) {
    const value = action.environment[name];
    if (!value) continue;
    // A form may have put more in front of what was passed.
    const passed = task.build.settings.environment[name];
    for (const secret of passed && value.includes(passed) ? [value, passed] : [value]) {
      // By line, since tools indent what they quote and change its line ends.
      for (const line of secret.split('\n')) texts.add(line.trim());
      texts.add(JSON.stringify(secret).slice(1, -1));
      texts.add(new URLSearchParams({ '': secret }).toString().slice(1));
      texts.add(Buffer.from(secret).toString('base64').replace(/=+$/, ''));
    }
  }
  texts.delete('');
  return [...texts];
}

export function keepOutput(step: Step, output: string): string {
  if (output === '') return output;
  const texts = hiddenTexts(step);
  const patterns = texts
    .toSorted((a, b) => b.length - a.length)
    .map((text) => text.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&'));
  const kept = output.replace(new RegExp(patterns.join('|'), 'g'), (text) => `\0${texts.indexOf(text)};`);
  const excess = kept.length - 2 * keptEachEnd;
  if (excess <= 0) return kept;
  return `${kept.slice(0, keptEachEnd)}\n[${excess} characters of output left out]\n${kept.slice(-keptEachEnd)}`;
}

export function restoreOutput(step: Step, kept: string): string {
  if (!kept.includes('\0')) return kept;
  const texts = hiddenTexts(step);
  // oxlint-disable-next-line no-control-regex
  return kept.replace(/\0(\d+);/g, (_, number: string) => texts[Number(number)] ?? '');
}
