// Whether a command line has anything to do. This is all of core that an unchanged build loads.
import { defaultDirectories, type Environment } from '../system/directories.js';
import { Graph } from './graph.js';
import { type LastRun, markUsed, readLastRun, useMark, writeLastRun } from './last-run.js';
import { Flag, hashText, type RecordId, RecordKind, Verdict } from './record.js';
import { Survey } from './survey.js';

export type { Graph };
export { markUsed, useMark };
export { isInterpreterOption, looksLikeRule } from '../model/run-words.js';

/** What a project's graph says of one command line. Give it to the build, which goes on from there. */
export interface CommandRecord {
  key: string;
  /** The graph, with the inputs that have been looked at so far. */
  survey: Survey;
  /** Present if the command last succeeded and nothing that it stands on has changed. Then there is nothing to do. */
  unchanged?: {
    /** How many actions it stands on. */
    actions: number;
    /** The events that told its results, without their values. */
    results: readonly object[];
  };
}

export const commandKey = (key: string) => `command ${key}`;

/** Two projects may happen to share a file. That is harmless, since every key names its project. */
export const graphFile = (project: string, environment: Environment) =>
  `${defaultDirectories(environment).cache}/graphs/${(hashText(project) >>> 0).toString(16)}`;

/** Reads a project's graph, or only what is new in it if it is `known` from an earlier build. */
export function openGraph(project: string, environment: Environment, known?: Graph): Graph {
  const file = graphFile(project, environment);
  const isCurrent = known?.file === file && known.catchUp();
  known?.close();
  return isCurrent ? known : new Graph(file);
}

/** An empty file, whose time says when a build last started from the graph. That build may yet need any blob that it names. */
export const startMark = (file: string) => `${file}.started`;

/** `key` must say all that selects the build: the program, the directory and the arguments. */
export function lookUpCommand(graph: Graph, key: string, environment: Environment): CommandRecord {
  const recordKey = commandKey(key);
  if (!graph.hold()) (graph = new Graph(graph.file)).hold();
  let last = readLastRun(graph, recordKey);
  const survey = new Survey(graph, environment, last?.closure);
  try {
    if (survey.lookAtLastInputs() && last?.results) markUsed(useMark(graph, recordKey));
    else {
      const root = findRoot(graph, recordKey);
      const holds = root !== undefined && survey.verdictOf(root) !== Verdict.suspect;
      last = holds ? noteLastRun(survey, recordKey, root) : undefined;
    }
    return last?.results
      ? { key, survey, unchanged: { actions: last.closure.actions, results: last.results } }
      : { key, survey };
  } finally {
    graph.close();
  }
}

export const findRoot = (graph: Graph, recordKey: string) =>
  graph.find(recordKey, (record) => graph.kinds[record] === RecordKind.command);

/** Notes that the command, whose record is `root`, has just succeeded or had nothing to do. */
export function noteLastRun({ graph, last }: Survey, recordKey: string, root: RecordId): LastRun {
  const closure = last.ofCommand(root);
  const isRepeatable = [...closure.active].every(
    (each) => !(graph.flags[graph.load(each)]! & Flag.unrepeatable),
  );
  const text = isRepeatable && closure.agrees ? graph.text(root) : undefined;
  const run = { closure, results: text === undefined ? undefined : (JSON.parse(text) as object[]) };
  writeLastRun(graph, recordKey, run);
  return run;
}
