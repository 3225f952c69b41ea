// Whose a file is, by the records and by what is on disk.
import type { Destination } from './destination.js';
import {
  type DeliveryRecord,
  describes,
  type Entry,
  isRemovable,
  type Occupant,
  type Standing,
} from './record.js';
import type { Claim } from './register.js';

export class Ownership {
  private readonly own = new Map<string, Entry[]>();

  constructor(
    private readonly destination: Destination,
    readonly record: DeliveryRecord,
  ) {
    for (const entry of record.entries) this.own.set(entry.path, [...this.entriesAt(entry.path), entry]);
  }

  get paths(): Iterable<string> {
    return this.own.keys();
  }

  /** There are two if a delivery was cut short. */
  entriesAt(path: string): Entry[] {
    return this.own.get(path) ?? [];
  }

  othersAt(path: string): Claim[] {
    const { destination, record } = this;
    return destination
      .claims(path)
      .filter(({ register, owner }) => register !== destination.register || owner !== record.owner);
  }

  standingOf(path: string, occupant: Occupant): Standing {
    const own = this.entriesAt(path).find((entry) => describes(entry, occupant));
    if (own) return own.standing;
    const others = this.othersAt(path).filter(({ entry }) => describes(entry, occupant));
    // What another owner wrote in place of the user's file is, to this one, the user's.
    const claim = others.find(({ entry }) => entry.standing !== 'found' && entry.standing !== 'written');
    const standing = claim?.entry.standing ?? 'found';
    return standing === 'created' ? 'shared' : standing;
  }

  /** The standing of a new file in place of one that had the standing `old`. */
  standingAfter(path: string, old: Standing): Standing {
    if (old === 'moved') return 'shared';
    if (old !== 'found') return old;
    // Restoring its own file keeps that an owner's. Any other may be made from what the user wrote.
    return this.entriesAt(path).some(({ standing }) => standing === 'created') ? 'created' : 'written';
  }

  /** This owner's entry for what is at the path, unless that is the user's or another's by now. */
  heldEntry(path: string, occupant: Occupant): Entry | undefined {
    const entry = this.entriesAt(path).find(({ content }) => content === occupant.content);
    if (!entry) return undefined;
    const standing = this.standingOf(path, occupant);
    if (standing === 'found' || (isRemovable(standing) && !isRemovable(entry.standing))) return undefined;
    return { ...entry, standing };
  }

  /** Whether another owner, of those that count, delivers these bytes there too. */
  isWanted(path: string, { content }: Occupant, counts = (_owner: string) => true): boolean {
    return this.othersAt(path).some(
      ({ owner, entry }) => entry.content === content && !entry.dropped && counts(owner),
    );
  }
}
