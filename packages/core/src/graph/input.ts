// The records of inputs: how an observation becomes one, and whether one still holds.
import type { Environment } from '../system/directories.js';
import type { Listing, Observations } from '../system/observer.js';
import {
  directoryStamp,
  lstatIfAny,
  readListing,
  sameStamp,
  type Stamp,
  stampOf,
  statIfAny,
  unknownStamp,
} from '../system/stamp.js';
import type { Graph } from './graph.js';
import { type Draft, inputLetters, type RecordId, RecordKind } from './record.js';
import { surelyHasStamp } from '../system/quick-stamp.js';

/** Not an import, since an unchanged build seldom needs it. */
const sha256 = (text: string) => process.getBuiltinModule('node:crypto').hash('sha256', text, 'hex');

export const digestOf = (text: string) => sha256(text).slice(0, 32);

const noEdges: Draft['edges'] = [];

function draft(kind: RecordKind, name: string, text: string, stamp?: Stamp): Draft {
  const key = inputLetters[kind] + name;
  return { kind, key, digest: digestOf(key + text), flags: 0, actions: 0, edges: noEdges, text, stamp };
}

/** Files are so many that their stamps serve in place of digests. */
function fileDraft(kind: RecordKind, path: string, stamp: Stamp): Draft {
  // JSON only where UTF-8 could not hold the path, since parsing each would slow an unchanged build.
  const key = inputLetters[kind] + (/^"|\p{Surrogate}/u.test(path) ? JSON.stringify(path) : path);
  return { kind, key, digest: '', flags: 0, actions: 0, edges: noEdges, text: '', stamp };
}

/** Text that is equal for two inputs only if they are alike. A stamp that was too young to trust is like no other. */
export const likenessOf = ({ key, digest, stamp }: Draft) =>
  digest || `${key}\0${Number.isNaN(stamp![0]) ? Math.random() : stamp!.join()}\0`;

export function inputDrafts({ files, links = [], listings, variables }: Observations): Draft[] {
  return [
    ...files.map(([path, stamp]) => fileDraft(RecordKind.file, path, stamp)),
    ...links.map(([path, stamp]) => fileDraft(RecordKind.link, path, stamp)),
    ...listings.map(({ path, pattern, names, stamp = unknownStamp }) => {
      const text = JSON.stringify(names);
      return draft(RecordKind.listing, JSON.stringify([path, pattern]), text, stamp);
    }),
    ...variables.map(([name, value, secret]) => {
      const text = JSON.stringify([value, secret]);
      return draft(RecordKind.variable, JSON.stringify(name), text);
    }),
  ];
}

const kindOf = (graph: Graph, input: RecordId) => inputLetters.indexOf(graph.key(input)![0]!);
const nameOf = (graph: Graph, input: RecordId) => graph.key(input)!.slice(1);

export function pathOf(graph: Graph, input: RecordId): string {
  const name = nameOf(graph, input);
  return name[0] === '"' ? (JSON.parse(name) as string) : name;
}

// These two throw if the record's text is damaged.
function listingOf(graph: Graph, input: RecordId): Listing {
  const [path, pattern] = JSON.parse(nameOf(graph, input)) as [string, Listing['pattern']];
  return {
    path,
    pattern,
    names: JSON.parse(graph.text(input)!) as Listing['names'],
    stamp: graph.stamp(input),
  };
}

function variableOf(graph: Graph, input: RecordId): Observations['variables'][number] {
  const [value, secret] = JSON.parse(graph.text(input)!) as [string | null, boolean];
  return [JSON.parse(nameOf(graph, input)) as string, value, secret];
}

/** The inputs that are `marked`, as a task would have noted them. */
export function observationsOf(graph: Graph, marked: Uint8Array): Observations {
  const found: Required<Observations> = { files: [], links: [], listings: [], variables: [] };
  graph.eachInput(marked, (_key, _stamps, _at, record) => {
    const kind = kindOf(graph, record);
    if (nameOf(graph, record) === '') return;
    if (kind === RecordKind.file) found.files.push([pathOf(graph, record), graph.stamp(record)]);
    else if (kind === RecordKind.link) found.links.push([pathOf(graph, record), graph.stamp(record)]);
    else if (kind === RecordKind.listing && graph.text(record)) found.listings.push(listingOf(graph, record));
    else if (kind === RecordKind.variable && graph.text(record))
      found.variables.push(variableOf(graph, record));
  });
  return found;
}

/** Looks at the world to tell whether inputs are as they were recorded. */
export class Inspector {
  /** Listings whose names are the same in a directory that has changed. Recorded anew, they need only a stat. */
  readonly relisted = new Map<RecordId, Stamp>();
  /** The stamps that directories were found to have, since one is often listed with many patterns. */
  private readonly listed = new Map<string, Stamp>();

  constructor(
    private readonly graph: Graph,
    private readonly environment: Environment,
  ) {}

  /** The build has written to the disk. */
  forget(): void {
    this.listed.clear();
  }

  /** False may also mean that there is no quick way to tell. */
  readonly hasItsStamp = (key: string, stamps: Float64Array, at: number): boolean => {
    if (key[1] === '/') return surelyHasStamp(key.slice(1), key[0] === 'f' ? 'stat' : 'lstat', stamps, at);
    if (key[0] !== 'd') return false;
    // In JSON, a path without a backslash stands as it is.
    const path = key.slice('d["'.length, key.indexOf('"', 'd["'.length));
    const known = this.listed.get(path);
    if (known && sameStamp(known, stamps, at)) return true;
    if (path.includes('\\') || !surelyHasStamp(path, 'list', stamps, at)) return false;
    this.listed.set(path, [stamps[at]!, stamps[at + 1]!, stamps[at + 2]!, stamps[at + 3]!]);
    return true;
  };

  holds(input: RecordId): boolean {
    const { graph } = this;
    if (graph.withInput(input, this.hasItsStamp)) return true;
    const kind = kindOf(graph, input);
    try {
      if (kind === RecordKind.listing) return this.listingHolds(input);
      if (kind === RecordKind.variable) return this.variableHolds(input);
      const path = pathOf(graph, input);
      return sameStamp(
        stampOf(kind === RecordKind.file ? statIfAny(path) : lstatIfAny(path)),
        graph.stamp(input),
      );
    } catch {
      // The task that reads it will say what is wrong, if anything is.
      return false;
    }
  }

  private listingHolds(input: RecordId): boolean {
    const { graph } = this;
    const [directory] = JSON.parse(nameOf(graph, input)) as [string];
    if (sameStamp(directoryStamp(directory), graph.stamp(input))) return true;
    const { path, pattern, names } = listingOf(graph, input);
    const now = readListing(path, pattern ? new RegExp(...pattern) : undefined);
    if ((now.names?.join('\0') ?? null) !== names) return false;
    if (!Number.isNaN(now.stamp[0])) this.relisted.set(input, now.stamp);
    return true;
  }

  private variableHolds(input: RecordId): boolean {
    const [name, recorded, secret] = variableOf(this.graph, input);
    const value = this.environment[name];
    return recorded === (value === undefined ? null : secret ? sha256(value) : value);
  }
}
