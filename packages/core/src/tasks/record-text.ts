// The text of a task's record: its result on one line, and on a second what else it left, if anything.
import type { EventBody } from '../contract/event.js';
import type { Graph } from '../graph/graph.js';
import { Flag, type RecordId } from '../graph/record.js';
import type { Location } from '../model/diagnostic.js';
import type { Json } from '../model/digest.js';

export interface Notes {
  events?: EventBody[] | undefined;
  origin?: Location | undefined;
  note?: Json | undefined;
}

export function recordText(result: string, { events, origin, note }: Notes): string {
  return events || origin || note !== undefined
    ? `${result}\n${JSON.stringify({ events, origin, note })}`
    : result;
}

/** Undefined if the record has no result, or is damaged. */
export function resultOf(graph: Graph, record: RecordId): { value: unknown } | undefined {
  const text = graph.flags[record]! & Flag.hasResult ? graph.text(record) : undefined;
  if (text === undefined) return undefined;
  const [line] = text.split('\n', 1);
  return { value: line ? JSON.parse(line) : undefined };
}

/** Undefined if the record is damaged. */
export function notesOf(graph: Graph, record: RecordId): Notes | undefined {
  const text = graph.text(record);
  return text === undefined ? undefined : (JSON.parse(text.split('\n')[1] ?? '{}') as Notes);
}
