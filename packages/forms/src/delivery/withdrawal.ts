// Takes back what Formwork created under a directory.
import fs from 'node:fs';
import { dirname, join } from 'node:path';
import { statIfAny, type Task, type Withdrawal } from '@formwork/core';
import { Destination, parentsOf } from './destination.js';
import { inheritRecords } from './inheritance.js';
import { keepCopies } from './keeping.js';
import { locked } from './lock.js';
import { Ownership } from './ownership.js';
import { type DeliveryRecord, type Entry, isRemovable, isSubpath, type Occupant } from './record.js';
import { checkWayTo } from './root.js';
import { checkUntouched } from './writing.js';

/** Paths in its fields are relative to `top`. */
class Withdrawer {
  readonly removed: string[] = [];
  readonly edited = new Set<string>();
  /** The directories that the owners who leave made or used. */
  private readonly vacated = new Set<string>();
  /** The directories that any owner made, and those to which owners who stay deliver. */
  private readonly made = new Set<string>();
  private readonly inUse = new Set<string>();

  constructor(
    private readonly top: Destination,
    private readonly stays: (owner: string) => boolean,
  ) {}

  /** Undefined for what is outside. */
  private inside(destination: Destination, path: string): string | undefined {
    const inner = this.top.pathOf(destination.full(path));
    return inner === '.' || isSubpath(inner) ? inner : undefined;
  }

  private vacate(path: string): void {
    for (const each of [path, ...parentsOf(path), '.']) this.vacated.add(each);
  }

  async visit(destination: Destination, record: DeliveryRecord): Promise<void> {
    const inside = (paths: string[]) => paths.flatMap((path) => this.inside(destination, path) ?? []);
    for (const path of inside(record.made)) this.made.add(path);
    if (this.stays(record.owner)) {
      const empty = record.entries.filter(({ content }) => content === '/').map(({ path }) => path);
      for (const path of inside(['.', ...empty])) this.inUse.add(path);
      return;
    }
    for (const path of inside(['.', ...record.made, ...record.entries.map(({ path }) => path)]))
      this.vacate(path);

    const ownership = new Ownership(destination, record);
    const left = record.entries.filter(({ path }) => this.inside(destination, path) === undefined);
    if (left.length === record.entries.length) return;
    const removals: [Entry, Occupant][] = [];
    for (const path of ownership.paths) {
      destination.task.build.checkInterrupted();
      const inner = this.inside(destination, path);
      const occupant = inner === undefined ? undefined : await destination.occupant(path);
      if (!occupant) continue;
      const held = ownership.heldEntry(path, occupant);
      if (held && isRemovable(held.standing) && !ownership.isWanted(path, occupant, this.stays))
        removals.push([held, occupant]);
      else if (held) left.push({ ...held, dropped: true });
      else if (ownership.entriesAt(path).some(({ standing }) => isRemovable(standing)))
        this.edited.add(inner!);
    }
    const moved = removals.flatMap(([{ path, standing }]) => (standing === 'moved' ? [path] : []));
    keepCopies(destination, moved, 'removing');
    for (const [{ path }, occupant] of removals) {
      checkUntouched(destination.full(path), occupant);
      fs.rmSync(destination.full(path), { force: true });
      this.removed.push(this.inside(destination, path)!);
    }
    destination.register.save({ ...record, entries: left });
  }

  prune(): void {
    const depth = (path: string) => (path === '.' ? 0 : path.length);
    for (const path of [...this.vacated].sort((a, b) => depth(b) - depth(a)))
      if (this.made.has(path) && !this.inUse.has(path)) this.top.removeIfEmpty(path);
  }
}

/** Observes nothing, so that no delivery makes the task that asked look changed. */
export async function withdraw(
  task: Task,
  directory: string,
  stays: (owner: string) => boolean = () => false,
): Promise<Withdrawal> {
  if (!statIfAny(directory)?.isDirectory()) return { removed: [], kept: [] };
  checkWayTo(task, directory);
  const top = new Destination(task, fs.realpathSync.native(directory));
  const found = [...top.walk('.')];
  // Owners may have delivered to any directory below this one, or above it.
  const roots = found.flatMap(([path, item]) => (item.isDirectory() ? [top.full(path)] : []));
  for (let each = top.root; each !== roots.at(-1); each = dirname(each)) roots.push(each);

  // A name that is not UTF-8 cannot be looked up, and is not Formwork's.
  const destinations = roots.filter(statIfAny).map((root) => new Destination(task, root));
  for (const destination of destinations) {
    const { register, root } = destination;
    if (register.directory !== undefined || root.length < top.root.length) continue;
    inheritRecords(destination);
    if (statIfAny(register.folder)) register.directory = root;
  }
  const withdrawer = new Withdrawer(top, stays);
  const registered = destinations.filter(({ register }) => statIfAny(register.folder));
  for (const destination of registered) {
    await locked(task.build, join(destination.register.folder, 'lock'), async () => {
      for (const record of destination.register.readAll()) await withdrawer.visit(destination, record);
    });
  }

  const gone = new Set(withdrawer.removed);
  const kept = found
    .filter(([path, item]) => !item.isDirectory() && !gone.has(path))
    .filter(([path]) => !top.claims(path).some(({ owner, entry }) => stays(owner) && !entry.dropped))
    .map(([path]) => path)
    .sort();
  withdrawer.prune();
  return {
    removed: withdrawer.removed.sort(),
    kept: kept.map((path) => ({ path, reason: withdrawer.edited.has(path) ? 'edited' : 'not-created' })),
  };
}
