// What the records of one closure have to do with definitions. It is worked out for those that have come or changed,
// so that a later build can pass over the rest without reading them.
import type { Graph } from './graph.js';
import { EdgeFlag, Flag, type RecordId, RecordKind, Verdict } from './record.js';

/** A record for which it takes more than this many others to tell counts as reading what others made. */
const mostEntered = 32;

export const isDefining = (verdict: number | undefined) =>
  verdict === Verdict.defines || verdict === Verdict.readsAndDefines;

export const isDefinition = (graph: Graph, record: RecordId) =>
  graph.kinds[graph.load(record)] === RecordKind.definition;

function hasDefiningEdge(graph: Graph, record: RecordId, definition: RecordId): boolean {
  for (let edge = graph.edgeStarts[graph.load(record)]!; edge < graph.edgeEnds[record]!; edge++)
    if (graph.edgeFlags(edge) & EdgeFlag.defines && graph.end(edge) === definition) return true;
  return false;
}

/** Whether each definition that is read below the record has been made below it by then. */
function isSelfSufficient(graph: Graph, verdicts: Uint8Array, top: RecordId): boolean {
  let budget = mostEntered;
  const makes = (record: RecordId, definition: RecordId): boolean => {
    if (--budget < 0) return false;
    if (hasDefiningEdge(graph, record, definition)) return true;
    for (let edge = graph.edgeStarts[record]!; edge < graph.edgeEnds[record]!; edge++)
      if (isDefining(verdicts[graph.end(edge)]) && makes(graph.end(edge), definition)) return true;
    return false;
  };
  const isMet = (record: RecordId, wasMade: (definition: RecordId) => boolean): boolean => {
    if (--budget < 0) return false;
    const own = new Set<RecordId>();
    const definers: RecordId[] = [];
    let finished = 0;
    const isMade = (definition: RecordId) =>
      own.has(definition) ||
      wasMade(definition) ||
      definers.slice(0, Math.min(finished, budget)).some((each) => makes(each, definition));
    for (let edge = graph.edgeStarts[graph.load(record)]!; edge < graph.edgeEnds[record]!; edge++) {
      const below = graph.end(edge);
      if (graph.edgeFlags(edge) & EdgeFlag.startsGroup) finished = definers.length;
      if (graph.edgeFlags(edge) & EdgeFlag.defines) own.add(below);
      else if (verdicts[below]! >= Verdict.reads)
        if (!(isDefinition(graph, below) ? isMade(below) : isMet(below, isMade))) return false;
      if (isDefining(verdicts[below])) definers.push(below);
    }
    return true;
  };
  return isMet(top, () => false);
}

function verdictFor(graph: Graph, verdicts: Uint8Array, record: RecordId): number {
  if (isDefinition(graph, record)) return graph.flags[record]! & Flag.absent ? Verdict.holds : Verdict.reads;
  let [defines, reads] = [false, false];
  for (let edge = graph.edgeStarts[record]!; edge < graph.edgeEnds[record]!; edge++) {
    const below = verdicts[graph.end(edge)]!;
    const isOwn = (graph.edgeFlags(edge) & EdgeFlag.defines) !== 0;
    defines ||= isOwn || isDefining(below);
    reads ||= !isOwn && below >= Verdict.reads;
  }
  if (!defines) return reads ? Verdict.reads : Verdict.holds;
  return reads && !isSelfSufficient(graph, verdicts, record) ? Verdict.readsAndDefines : Verdict.defines;
}

/** Works out the verdicts of these records anew, each after those that it stands on. */
export function judge(graph: Graph, verdicts: Uint8Array, records: Iterable<RecordId>): void {
  const waiting = new Set(records);
  const stack: number[] = [];
  for (const start of waiting) {
    stack.push(start);
    for (let next = stack.pop(); next !== undefined; next = stack.pop()) {
      if (next < 0) verdicts[~next] = verdictFor(graph, verdicts, ~next);
      else if (waiting.delete(next)) {
        stack.push(~next);
        for (let edge = graph.edgeStarts[graph.load(next)]!; edge < graph.edgeEnds[next]!; edge++)
          if (waiting.has(graph.end(edge))) stack.push(graph.end(edge));
      }
    }
  }
}

/**
 * Whether, of the definitions with this one's key, members made each that they read, in one way, and none that they
 * found absent. A task may have been succeeded by one from another command line, in which the id meant something else.
 */
function agreesOn(
  graph: Graph,
  members: Uint8Array,
  definition: RecordId,
  isMade: (definition: RecordId) => boolean,
): boolean {
  const rivals: RecordId[] = [];
  graph.someWithKey(graph.keyHashes[definition]!, (record) => {
    const isRival = () => record === definition || graph.key(record) === graph.key(definition);
    if (members[record] && isDefinition(graph, record) && isRival()) rivals.push(record);
    return false;
  });
  const made = rivals.find(isMade);
  if (made === undefined) return rivals.every((record) => graph.flags[record]! & Flag.absent);
  return rivals.every((record) => record === made || graph.digest(record) === graph.digest(made));
}

export function agreeOn(graph: Graph, members: Uint8Array, definitions: readonly RecordId[]): boolean {
  const isMade = (record: RecordId) =>
    graph.someParent(
      record,
      (parent) => isDefining(members[parent]) && hasDefiningEdge(graph, parent, record),
    );
  return definitions.every((record) => agreesOn(graph, members, record, isMade));
}

/** The members that say that an id was not defined are among `active`. */
export function agreeOnAll(graph: Graph, members: Uint8Array, active: Iterable<RecordId>): boolean {
  const made = new Set<RecordId>();
  const all = [...active].filter((record) => isDefinition(graph, record));
  members.forEach((verdict, record) => {
    if (verdict === Verdict.reads && isDefinition(graph, record)) all.push(record);
    if (!isDefining(verdict)) return;
    for (let edge = graph.edgeStarts[graph.load(record)]!; edge < graph.edgeEnds[record]!; edge++)
      if (graph.edgeFlags(edge) & EdgeFlag.defines) made.add(graph.end(edge));
  });
  return all.every((record) => agreesOn(graph, members, record, (each) => made.has(each)));
}
