// Walks and copies of what a graph holds.
import { Graph } from './graph.js';
import { type Draft, type Edge, isInput, type RecordId, RecordKind } from './record.js';

export function edgesOf(graph: Graph, record: RecordId): Edge[] {
  const edges: Edge[] = [];
  for (let edge = graph.edgeStarts[record]!; edge < graph.edgeStarts[record + 1]!; edge++)
    edges.push({ target: graph.target(edge), flags: graph.edgeFlags(edge) });
  return edges;
}

/** The records and all that they stand on, oldest first. Those that `enter` refuses are left out. */
export function below(
  graph: Graph,
  roots: Iterable<RecordId>,
  enter: (record: RecordId) => boolean = () => true,
): RecordId[] {
  const reached = new Uint8Array(graph.size);
  const stack: RecordId[] = [];
  const reach = (record: RecordId) => {
    if (reached[record] || !enter(record)) return;
    reached[record] = 1;
    stack.push(record);
  };
  for (const root of roots) reach(graph.current(root));
  for (let record = stack.pop(); record !== undefined; record = stack.pop())
    for (let edge = graph.edgeStarts[record]!; edge < graph.edgeStarts[record + 1]!; edge++)
      reach(graph.target(edge));
  const records: RecordId[] = [];
  for (let record = 0; record < graph.size; record++) if (reached[record]) records.push(record);
  return records;
}

/** A copy of the record, to be written again. Undefined if it is damaged. */
export function draftOf(graph: Graph, record: RecordId): Draft | undefined {
  const [key, text] = [graph.key(record), graph.text(record)];
  if (key === undefined || text === undefined) return undefined;
  const kind = graph.kinds[record] as RecordKind;
  return {
    kind,
    key,
    text,
    digest: graph.digest(record),
    flags: graph.flags[record]!,
    actions: graph.actions[record]!,
    edges: edgesOf(graph, record),
    stamp: isInput(kind) ? graph.stamp(record) : undefined,
  };
}

/** The digests of the blobs that the results and definitions in a graph's file refer to. */
export function blobsInGraph(file: string): Set<string> {
  const graph = new Graph(file);
  const blobs = new Set<string>();
  const visit = (value: unknown): void => {
    if (typeof value !== 'object' || value === null) return;
    if ('sha256' in value && typeof value.sha256 === 'string') blobs.add(value.sha256);
    else for (const member of Object.values(value)) visit(member);
  };
  for (const record of below(graph, latestCommands(graph))) {
    const lines = isInput(graph.kinds[record]!) ? [] : (graph.text(record)?.split('\n') ?? []);
    for (const line of lines) if (line) visit(JSON.parse(line));
  }
  graph.close();
  return blobs;
}

/** The command lines that are worth keeping: so many of the latest to have had work to do. */
const mostCommands = 64;

export function latestCommands(graph: Graph): RecordId[] {
  const commands = new Map<string | undefined, RecordId>();
  for (let record = graph.size - 1; record >= 0 && commands.size < mostCommands; record--) {
    if (graph.kinds[record] === RecordKind.command && !commands.has(graph.key(record)))
      commands.set(graph.key(record), record);
  }
  return [...commands.values()];
}
