// Decides all that a delivery will do, so that whatever is refused is refused before anything is written.
import { BuildError, forEachLimited, type Tree, type TreeEntry } from '@formwork/core';
import { type Destination, inTheWay } from './destination.js';
import { type Layout, layOut } from './layout.js';
import type { Ownership } from './ownership.js';
import {
  describes,
  type Entry,
  importedDependency,
  installer,
  isRemovable,
  marksOf,
  type Occupant,
} from './record.js';
import { hasMode } from './writing.js';

export interface Terms {
  owner: string;
  /** Remove only what is in the way. */
  addOnly?: boolean;
  /** The object, without its version, that the file at a path of the tree is part of. */
  objectOf?: (path: string) => string;
  /** Replacing a file of another object is an error. */
  installing?: boolean;
}

export interface Write {
  source: Exclude<TreeEntry, { type: 'directory' }>;
  entry: Entry;
  /** What it replaces. */
  old: Occupant | undefined;
}

export class Plan {
  readonly layout: Layout;
  /** The entries of the next record that need no writing. */
  readonly settled: Entry[] = [];
  readonly writes: Write[] = [];
  readonly removals = new Map<string, Occupant>();
  /** Directories that give way to a file or link, each before its parent. */
  readonly cleared: string[] = [];
  /** The paths whose bytes must be kept first. */
  readonly toKeep = { replacing: [] as string[], removing: [] as string[] };
  /** Stale, but perhaps the user's. */
  readonly unsure: string[] = [];
  private readonly collisions: string[] = [];

  private constructor(
    private readonly destination: Destination,
    private readonly ownership: Ownership,
    private readonly terms: Terms,
    tree: Tree,
  ) {
    this.layout = layOut(destination, ownership, tree);
  }

  static async make(destination: Destination, ownership: Ownership, terms: Terms, tree: Tree): Promise<Plan> {
    const plan = new Plan(destination, ownership, terms, tree);
    const { entries, displaced } = plan.layout;
    for (const path of displaced) await plan.displace(path);
    await forEachLimited(entries, ([entry, name]) => plan.add(entry, terms.objectOf?.(name)));
    if (plan.collisions.length > 0) plan.refuse();

    const wanted = new Set(entries.map(([{ path }]) => path));
    const dropped = [...ownership.paths].filter((path) => !wanted.has(path) && !plan.removals.has(path));
    await forEachLimited(dropped, (path) => plan.drop(path));
    return plan;
  }

  private refuse(): never {
    const [first, ...more] = this.collisions.sort();
    throw new BuildError({
      message: `cannot install into ${this.destination.root}: ${first}`,
      details: more,
      hint: 'No two objects may install the same file. Leave it out with -x GLOB, use another directory, or delete the file.',
    });
  }

  private async add(source: TreeEntry, object: string | undefined): Promise<void> {
    const { destination, ownership } = this;
    const { task } = destination;
    const { path } = source;
    task.build.checkInterrupted();
    if (source.type === 'directory') return void this.settled.push({ path, content: '/', standing: 'found' });

    const full = destination.full(path);
    const content = source.type === 'file' ? source.sha256 : `-> ${source.target}`;
    const stats = destination.lstat(path);
    if (!stats || stats.isDirectory()) {
      if (stats) await this.clear(path);
      return void this.writes.push({
        source,
        entry: { path, content, standing: 'created', object },
        old: undefined,
      });
    }
    if (!stats.isFile() && !stats.isSymbolicLink()) inTheWay(full, 'it is a device, a pipe or a socket');

    const isAlike =
      source.type === 'file' &&
      stats.isFile() &&
      stats.size === source.size &&
      hasMode(stats, source.executable);
    if (isAlike) task.saw(full, stats);
    const old = (await destination.occupant(path, stats))!;
    const standing = ownership.standingOf(path, old);
    if (this.terms.installing) this.checkCollision(path, old, object, old.content === content);
    if (old.content === content && (isAlike || source.type === 'link'))
      return void this.settled.push({ path, content, standing, object, ...marksOf(stats) });
    if (isAlike) task.forget(full);

    if (standing === 'found') this.toKeep.replacing.push(path);
    const entry = { path, content, standing: ownership.standingAfter(path, standing), object };
    this.writes.push({ source, entry, old });
  }

  private checkCollision(path: string, old: Occupant, object: string | undefined, isEqual: boolean): void {
    // A distribution does not name its dependencies, so only equal bytes can tell that one is shared.
    const isSame = (name = object) =>
      name === object || (isEqual && [name, object].includes(importedDependency));
    const claims = this.ownership
      .othersAt(path)
      .filter(({ entry }) => !entry.dropped && describes(entry, old));
    // Equal bytes are refused only as the specification does: between two installs.
    const other = claims.find(
      ({ owner, entry }) => !isSame(entry.object) && (!isEqual || owner.startsWith(`${installer} `)),
    );
    if (other) this.collisions.push(`${object} has ${path}, which is there from ${other.entry.object}`);
  }

  private remove(path: string, occupant: Occupant, { standing }: Entry): void {
    if (standing === 'moved') this.toKeep.removing.push(path);
    this.removals.set(path, occupant);
  }

  /** An earlier file or link of this owner's gives way to a directory. */
  private async displace(path: string): Promise<void> {
    const occupant = await this.destination.occupant(path);
    if (!occupant) return;
    const held = this.ownership.heldEntry(path, occupant);
    if (held && isRemovable(held.standing)) return this.remove(path, occupant, held);
    this.toKeep.replacing.push(path);
    this.removals.set(path, occupant);
  }

  /** A directory gives way only if all the files in it are this owner's to remove. */
  private async clear(directory: string): Promise<void> {
    const { destination, ownership } = this;
    for (const [path, item] of destination.walk(directory)) {
      if (item.isDirectory()) {
        this.cleared.push(path);
        continue;
      }
      const occupant = ownership.entriesAt(path).length > 0 ? await destination.occupant(path) : undefined;
      const held = occupant && ownership.heldEntry(path, occupant);
      if (!held || !isRemovable(held.standing) || ownership.isWanted(path, occupant))
        inTheWay(destination.full(directory), `it is a directory, and holds ${path}`);
      this.remove(path, occupant, held);
    }
    this.cleared.push(directory);
  }

  private async drop(path: string): Promise<void> {
    const { destination, ownership, terms } = this;
    const occupant = await destination.occupant(path);
    const held = occupant && ownership.heldEntry(path, occupant);
    if (!held) return;
    const removable = isRemovable(held.standing);
    if (terms.addOnly || (removable && ownership.isWanted(path, occupant)))
      this.settled.push({ ...held, dropped: true });
    else if (removable) this.remove(path, occupant, held);
    else if (held.standing === 'unsure') this.unsure.push(path);
  }
}
