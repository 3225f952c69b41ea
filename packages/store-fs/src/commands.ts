import { BuildError, type CommandContext, showSize, sweepScratch } from '@formwork/core';
import { collect } from './upkeep/collection.js';
import { removeFromPacks, removeItem } from './upkeep/removal.js';
import { findDamage } from './upkeep/damage.js';
import { type Item, takeInventory, totalSpace } from './upkeep/inventory.js';
import { layoutVersion } from './files/layout.js';
import { counted, parseAge, parseSize } from './files/quantities.js';

type Cap = number | string | undefined;

const mostShown = 50;

function report(
  { terminal }: CommandContext,
  json: object,
  lines: readonly (string | false)[],
): Promise<void> {
  return terminal.write(`${terminal.json ? JSON.stringify(json) : lines.filter(Boolean).join('\n')}\n`);
}

/** By the names that users know: whatever is neither a value nor a trace is in the cache. */
function tally(items: readonly Item[]) {
  const groups = {
    values: { count: 0, bytes: 0 },
    traces: { count: 0, bytes: 0 },
    cache: { count: 0, bytes: 0 },
  };
  for (const item of items) {
    if (item.kind === 'mark') continue;
    const group =
      item.kind === 'blob' || item.kind === 'pack'
        ? groups.values
        : item.kind === 'trace'
          ? groups.traces
          : groups.cache;
    if (item.kind !== 'use') group.count++;
    group.bytes += totalSpace([item]);
  }
  return groups;
}

export async function gc(context: CommandContext, cap: Cap): Promise<void> {
  const { engine, options, signal } = context;
  const size = (options['max-size'] as string | undefined) ?? cap;
  const age = options['older-than'] as string | undefined;
  const maxSize = size === undefined ? undefined : parseSize(size);
  const usedBefore = age === undefined ? undefined : Date.now() - parseAge(age);
  const dryRun = options['dry-run'] === true;

  const { removed, freed, left, running } = await collect(engine.settings.directories, signal, {
    maxSize,
    usedBefore,
    dryRun,
  });
  const { values, traces, cache } = tally(removed);
  const what = `${counted(values.count, 'value')}, ${counted(traces.count, 'trace')} and ${counted(cache.count, 'other item')}`;
  const counts = { values: values.count, traces: traces.count, cache: cache.count };
  await report(context, { type: 'gc', dryRun, removed: counts, freed, left, running }, [
    `${dryRun ? 'Would remove' : 'Removed'} ${what}: ${showSize(freed)} freed, ${showSize(left)} left.`,
    running > 0 && `Kept what ${counted(running, 'running build')} may need.`,
    size === undefined &&
      age === undefined &&
      'Results are removed only with --max-size, --older-than or a configured cap.',
  ]);
}

export async function info(context: CommandContext, cap: Cap): Promise<void> {
  const { directories } = context.engine.settings;
  const items = await takeInventory(directories, context.signal);
  const groups = tally(items);
  const values = { directory: directories.valueStore, ...groups.values };
  const traces = { directory: directories.traceStore, ...groups.traces };
  const cache = { directory: directories.cache, ...groups.cache };
  const [total, maxSize] = [totalSpace(items), cap === undefined ? null : parseSize(cap)];
  const running = sweepScratch(directories.cache).length;
  const { keys, data } = directories;

  const row = (name: string, count: number | '', bytes: number | undefined, note: string) =>
    `${name.padEnd(7)}${String(count).padStart(8)}${(bytes === undefined ? '' : showSize(bytes)).padStart(11)}  ${note}`;
  const json = {
    type: 'store-info',
    layout: layoutVersion,
    values,
    traces,
    cache,
    total,
    maxSize,
    keys,
    data,
    running,
  };
  await report(context, json, [
    ...Object.entries({ values, traces, cache }).map(([name, each]) =>
      row(name, each.count, each.bytes, each.directory),
    ),
    row('total', '', total, maxSize === null ? 'no cap' : `capped at ${showSize(maxSize)}`),
    row('keys', '', undefined, keys),
    row('data', '', undefined, data),
    running > 0 && `${counted(running, 'build')} running`,
  ]);
}

export async function check(context: CommandContext): Promise<void> {
  const { engine, options, signal } = context;
  const items = await takeInventory(engine.settings.directories, signal);
  const damage = await findDamage(items, signal);
  const repaired = options.repair === true && damage.length > 0;
  if (repaired) {
    // Graphs and traces go before the blobs that they name.
    for (const item of items) if (item.kind === 'graph') removeItem(item);
    for (const { item } of damage.toReversed()) removeItem(item);
    removeFromPacks(damage.map(({ item }) => item));
  }

  const { values, traces } = tally(items);
  const problems = damage.map(({ item, problem }) => ({ path: item.path, problem }));
  const verdict =
    damage.length === 0 ? 'all sound' : `${damage.length} damaged${repaired ? ', and now removed' : ''}`;
  await report(
    context,
    { type: 'store-check', values: values.count, traces: traces.count, problems, repaired },
    [
      ...problems.slice(0, mostShown).map(({ path, problem }) => `${path} ${problem}`),
      problems.length > mostShown && `and ${problems.length - mostShown} more; --json lists them all`,
      `Checked ${counted(values.count, 'value')} and ${counted(traces.count, 'trace')}: ${verdict}.`,
    ],
  );
  if (damage.length === 0 || repaired) return;
  throw new BuildError({
    message: `the store has ${counted(damage.length, 'damaged file')}`,
    hint: 'No build will use them. `formwork store check --repair` removes them.',
  });
}
