import type { ActionRequest } from '../contract/execution.js';
import type { ActionDescription } from './action-key.js';
import { bindText } from '../model/action.js';
import { canonicalJson, type JsonObject } from '../model/digest.js';

type Pairs = readonly (readonly [string, string])[];

const show = (text: string) => JSON.stringify(bindText(text, '$PWD', '$PATH'));

function changes(before: Pairs, after: Pairs, name: (key: string) => string, withValues: boolean): string[] {
  const old = new Map(before);
  const found: string[] = [];
  for (const [key, value] of after) {
    const was = old.get(key);
    old.delete(key);
    if (was === value) continue;
    if (was === undefined) found.push(`${name(key)} was added`);
    else if (!withValues || `${was}${value}`.includes('\0sha256')) found.push(`${name(key)} changed`);
    else found.push(`${name(key)} changed from ${show(was)} to ${show(value)}`);
  }
  return [...found, ...[...old.keys()].map((key) => `${name(key)} was removed`)];
}

function commandChanges(before: readonly string[], after: readonly string[], suffix: string): string[] {
  let start = 0;
  while (start < before.length && before[start] === after[start]) start++;
  let end = 0;
  while (end < Math.min(before.length, after.length) - start && before.at(-1 - end) === after.at(-1 - end))
    end++;
  const old = before.slice(start, before.length - end);
  const now = after.slice(start, after.length - end);
  const all = (words: readonly string[]) => words.map(show).join(' ');
  if (old.length === now.length) {
    return now.flatMap((word, i) =>
      word === old[i]
        ? []
        : [`argument ${start + i}${suffix} changed from ${show(old[i]!)} to ${show(word)}`],
    );
  }
  if (old.length === 0) return [`argument ${all(now)} was added${suffix.replace(' of', ' to')}`];
  if (now.length === 0) return [`argument ${all(old)} was removed${suffix.replace(' of', ' from')}`];
  return [`arguments${suffix} changed from ${all(old)} to ${all(now)}`];
}

const members = (record: JsonObject): Pairs =>
  Object.entries(record).map(([key, value]) => [key, canonicalJson(value)]);
const names = (list: readonly string[]): Pairs => list.map((name) => [name, '']);

/** A trace of an earlier release lacks these. */
const switches = ({ directory, depfile, network, verbatim }: Partial<ActionDescription>): Pairs => [
  ['the working directory', directory ?? '.'],
  ['the depfile', depfile ?? ''],
  ['the use of the network', network ? 'on' : 'off'],
  ['keeping outputs as they are', verbatim ? 'on' : 'off'],
];

/** What differs between two runs of an action. `source` names where an input came from, if that is known. */
export function explainChange(
  before: ActionDescription,
  after: ActionDescription,
  { source, showInput }: Pick<ActionRequest, 'source' | 'showInput'>,
): string[] {
  const count = Math.max(before.commands.length, after.commands.length);
  const input = (path: string) =>
    `input ${showInput?.(path) ?? path}${source?.(path) ? ` (from ${source(path)})` : ''}`;
  return [
    ...changes(before.inputs, after.inputs, input, false),
    ...Array.from({ length: count }, (_, i) =>
      commandChanges(
        before.commands[i] ?? [],
        after.commands[i] ?? [],
        count > 1 ? ` of command ${i + 1}` : '',
      ),
    ).flat(),
    ...changes(before.environment, after.environment, (name) => `variable ${name}`, true),
    ...changes(before.platform, after.platform, (name) => `execution constraint ${name}`, true),
    ...changes([['', before.executor]], [['', after.executor]], () => 'the executor', true),
    ...(before.executor === after.executor
      ? changes(members(before.identity), members(after.identity), String, false)
      : []),
    ...changes(members(before.context), members(after.context), (name) => `the ${name}`, false),
    ...changes(switches(before), switches(after), String, true),
    ...changes(names(before.outputs), names(after.outputs), (path) => `output ${path}`, false),
    ...changes(names(before.directories), names(after.directories), (path) => `directory ${path}`, false),
    ...changes(names(before.pipes), names(after.pipes), (path) => `pipe ${path}`, false),
  ];
}
