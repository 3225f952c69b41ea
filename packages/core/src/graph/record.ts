// The graph is made of records. A record of an input says what was seen of one file, directory or variable.
// A record of a task says "given these records, this task gave this result". No record is ever changed, and
// each stays true whatever is written later. That is why builds need no lock to share a graph, and why
// losing any part of it costs only time.
import type { Stamp } from '../system/stamp.js';

/** A record's position in its graph. */
export type RecordId = number;

/** What a record is of. The first four are inputs. */
export const RecordKind = {
  file: 0,
  /** A path whose last link is not followed. */
  link: 1,
  listing: 2,
  variable: 3,
  task: 4,
  /** The task at the root of a command line. What no command stands on is dropped in time. */
  command: 5,
  /** What a task made an id mean, or that none had. It holds only in a build where the same is so. */
  definition: 6,
} as const;
export type RecordKind = (typeof RecordKind)[keyof typeof RecordKind];

/** An input's key is one of these letters, by its kind, and then what it is of. */
export const inputLetters = 'fldv';

export const isInput = (kind: number) => kind < RecordKind.task;

export const Flag = {
  /** It must run in every build. An equal result still stops the change there. */
  unrepeatable: 1,
  /** Its text starts with its result. Other tasks run again when their result is wanted. */
  hasResult: 2,
  /** It left events to emit when it is reused. */
  hasEvents: 4,
  /** Of a definition: no task had defined the id. */
  absent: 8,
  /** It stands in for a record that cannot be read, and is unrepeatable too. */
  lost: 16,
  /** Its kind `sifts`. */
  sifts: 32,
} as const;

export const EdgeFlag = {
  /**
   * The task had received some result since it asked for the one before. So it may have asked for this one
   * because of that result, and this one must not run until the earlier ones are known to be the same.
   */
  startsGroup: 1,
  /** The task made this definition. Without the flag, it looked it up. */
  defines: 2,
} as const;

export interface Edge<Target = RecordId> {
  target: Target;
  flags: number;
}

/** A record that is about to be written. Its edges lead to stored records, or to other drafts. */
export interface Draft {
  kind: RecordKind;
  key: string;
  /** 32 hex digits. Two records of one key that have the same digest are alike to what depends on them. A file has none. */
  digest: string;
  flags: number;
  /** How many actions the task ran or took from a cache. */
  actions: number;
  edges: readonly Edge<RecordId | Draft>[];
  /** Lines of JSON: a task's result and notes, a definition, a listing's names, or a variable's value. */
  text: string;
  /** Of a file, a link or a listed directory. */
  stamp?: Stamp | undefined;
}

/** The first no longer holds, and the second has its digest. What stood on the first stands on the second. */
export type Succession = readonly [old: RecordId, successor: RecordId | Draft];

/** FNV-1a. It finds keys and catches damage; loading a cryptographic hash would slow an unchanged build. */
export function hashText(text: string): number {
  let hash = 0x811c9dc5 | 0;
  for (let at = 0; at < text.length; at++) hash = Math.imul(hash ^ text.charCodeAt(at), 0x01000193);
  return hash;
}

/** What is known of a record without running anything. In order: its own is the worst of all that it stands on. */
export const Verdict = {
  /** No input below it has changed, and so it is for all but the last of these. */
  holds: 1,
  /** Tasks below it made definitions, and read none that they had not made by then. */
  defines: 2,
  /** They read definitions that others must have made. A definition's own record has this too. */
  reads: 3,
  readsAndDefines: 4,
  /** It cannot be passed over: a task below it left events, or has to do with a definition of which nothing is known. */
  hasEffects: 5,
  /** Something below it has changed. Its own result may yet be the same. */
  suspect: 6,
} as const;
