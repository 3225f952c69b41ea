// The ids that tasks have defined so far in one build. A definition is part of its task's result: when that
// task's record is checked and holds up to the definition, it is entered here without the task running.
import type { BundleDefinition, FormDefinition } from '../contract/definition.js';
import type { Graph } from '../graph/graph.js';
import { digestOf } from '../graph/input.js';
import { Flag, hashText, type RecordId } from '../graph/record.js';
import type { Location } from '../model/diagnostic.js';
import { LostBlob } from '../model/lost-blob.js';

export type Defined = FormDefinition | BundleDefinition;

/** What an id was made to mean, or that no task had defined it. One that comes from the graph is read as far as it is wanted. */
export interface Meaning {
  absent?: true;
  key?: string | undefined;
  digest?: string;
  definition?: Defined;
  record?: RecordId;
  origin?: () => Location | undefined;
}

/** The definitions of tasks that were passed over, which have been made but not entered. */
export interface Unread {
  readonly isEmpty: boolean;
  /** These two are false if the graph is damaged, so that some may be missed. */
  enterWithHash(hash: number): boolean;
  enterAll(): boolean;
  noteEntered(meaning: Meaning, hash: number): void;
}

const keyOf = (kind: string, id: string) => `definition ${kind} ${id}`;

/** All of a definition but its functions. */
export const textOf = (definition: Defined) => JSON.stringify(definition);

export class Meanings {
  /** By the hash of the key, which the graph has at hand. So entering 10,000 reads none of them. */
  private readonly entries = new Map<number, Meaning[]>();
  unread: Unread | undefined;

  constructor(private readonly graph: Graph | undefined) {}

  get(kind: string, id: string): Meaning | undefined {
    if (this.entries.size === 0 && this.unread?.isEmpty !== false) return undefined;
    const key = keyOf(kind, id);
    const hash = hashText(key);
    if (!this.hasAll(hash)) damaged();
    return this.entries.get(hash)?.find((meaning) => this.keyOf(meaning) === key);
  }

  absent(kind: string, id: string): Meaning {
    const key = keyOf(kind, id);
    return { absent: true, key, digest: digestOf(key) };
  }

  /** The meaning that `definition` would be. It is not entered yet. */
  of(definition: Defined): Meaning {
    const key = keyOf(definition.kind, definition.id);
    return { key, definition, digest: this.graph && digestOf(key + textOf(definition)) };
  }

  enter(meaning: Meaning, hash = hashText(meaning.key!)): void {
    const others = this.entries.get(hash);
    if (others) others.push(meaning);
    else this.entries.set(hash, [meaning]);
    this.unread?.noteEntered(meaning, hash);
  }

  enterRecord(record: RecordId, origin: () => Location | undefined): void {
    this.enter({ record, origin }, this.graph!.keyHashes[record]);
  }

  /** Whether the record's id has been given any meaning. */
  hasEntered(record: RecordId): boolean {
    return this.rivalOf(record) !== undefined;
  }

  all(): Defined[] {
    if (this.unread?.enterAll() === false) damaged();
    return [...this.entries.values()].flat().map((meaning) => this.definitionOf(meaning));
  }

  definitionOf(meaning: Meaning): Defined {
    if (meaning.definition) return meaning.definition;
    const content = JSON.parse(this.graph!.text(meaning.record!) ?? damaged()) as Defined;
    return (meaning.definition = { ...content, locate: meaning.origin! });
  }

  digestOf(meaning: Meaning): string | undefined {
    return (meaning.digest ??= this.graph?.digest(meaning.record!));
  }

  /** Enters what a recorded task defined. False if the id means something else by now. */
  restore(record: RecordId, origin: () => Location | undefined): boolean {
    if (!this.hasAll(this.graph!.keyHashes[record]!)) return false;
    const known = this.rivalOf(record);
    if (!known) this.enterRecord(record, origin);
    return !known || this.isAlike(known, record);
  }

  /** Whether a task that looked the id up now would find what the record says. */
  agrees(record: RecordId): boolean {
    if (!this.hasAll(this.graph!.keyHashes[record]!)) return false;
    const known = this.rivalOf(record);
    return this.graph!.flags[record]! & Flag.absent
      ? !known
      : known !== undefined && this.isAlike(known, record);
  }

  private hasAll(hash: number): boolean {
    return this.unread?.enterWithHash(hash) ?? true;
  }

  private rivalOf(record: RecordId): Meaning | undefined {
    const graph = this.graph!;
    return this.entries
      .get(graph.keyHashes[record]!)
      ?.find((meaning) => this.isAlike(meaning, record) || this.keyOf(meaning) === graph.key(record));
  }

  private isAlike(meaning: Meaning, record: RecordId): boolean {
    return meaning.record === record || this.digestOf(meaning) === this.graph!.digest(record);
  }

  private keyOf(meaning: Meaning): string {
    return (meaning.key ??= this.graph!.key(meaning.record!) ?? damaged());
  }
}

/** Other tasks have been passed over on the strength of it, so the build must start again, as for a lost blob. */
function damaged(): never {
  throw new LostBlob({ sha256: 'of a definition in the graph', size: 0 });
}
