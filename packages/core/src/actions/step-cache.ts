// A step's result is a trace under the step's key, whose data is a `StepRecord`.
//
// A step with a depfile also depends on files that are known only once it has run. The trace under its key
// then holds `Candidates`: the lists of paths that it has reported, the latest first. Each result lies under
// a digest of the key, one such list, the content of its files, and what it `sought`. So results for other
// headers, from another branch or machine, stay side by side, and a wrong list can cause a miss but never a wrong hit.
import { isAbsolute } from 'node:path';
import type { ActionDescription } from './action-key.js';
import { sha256 } from '../model/digest.js';
import type { ReportedInputs } from './reported-inputs.js';
import type { Digests, Step } from './step.js';
import type { Trace } from '../model/trace.js';
import type { Traces } from '../store/traces.js';
import type { Tree } from '../model/tree.js';

/** Its version is the `format` of the description, which is in the key. */
export type StepRecord = {
  description: ActionDescription;
  /** The pipes that the step opened. */
  pipes?: Digests;
  reported?: Digests;
  /** For a step with `lacks`: what its depfile named beside `reported`. */
  named?: string[];
  /** For a step with `sought`: a digest of what was found. */
  found?: string;
  /** See kept-output.ts. */
  output?: string;
  milliseconds?: number;
  /** The step was made to run again, and failed. */
  withdrawn?: true;
};

type Candidates = { candidates: string[][] };

export interface Found {
  trace: Trace;
  tier: string;
}

const mostCandidates = 16;

export const recordOf = (trace: Trace) => trace.data as StepRecord;
const reportsFiles = ({ action, execution }: Step) => action.depfile !== undefined && !execution.remote;
const resultKey = (
  step: Step,
  paths: readonly string[],
  digests: readonly (string | null)[],
  found?: string,
) => sha256(JSON.stringify([step.key, paths, digests, ...(found ? [found] : [])]));
const candidatesIn = (trace: Trace | undefined) => (trace?.data as Candidates | undefined)?.candidates ?? [];
const samePaths = (a: readonly string[], b: readonly string[]) =>
  a.length === b.length && a.every((path, index) => path === b[index]);

/** What the step's own `sought` says of these reported paths. */
export async function soughtBy(step: Step, paths: readonly string[]) {
  const sought = reportsFiles(step)
    ? await step.sought?.(paths.filter((path) => isAbsolute(path)))
    : undefined;
  return sought && { ...sought, digest: sha256(JSON.stringify(sought.found)) };
}

/** All that the step's depfile named, if it has `lacks`. */
export const readBy = ({ named = [], reported = [] }: StepRecord) => [
  ...named,
  ...reported.map(([path]) => path).filter((path) => isAbsolute(path)),
];

/** The list of candidates with `paths` at its head. */
function withCandidate(key: string, old: Trace | undefined, paths: string[]): Trace {
  const others = candidatesIn(old).filter((each) => !samePaths(each, paths));
  return { key, tree: [], data: { candidates: [paths, ...others].slice(0, mostCandidates) } };
}

/** The results of steps, on this machine and in shared caches. */
export class StepCache {
  constructor(
    private readonly traces: Traces,
    private readonly reported: ReportedInputs,
  ) {}

  async find(step: Step): Promise<Found | undefined> {
    const { traces } = this;
    if (!reportsFiles(step)) return traces.locate(step.key, { shared: true });
    const tried: string[][] = [];
    const attempt = async (list: Trace | undefined, local: boolean) => {
      for (const paths of candidatesIn(list)) {
        if (tried.some((each) => samePaths(each, paths))) continue;
        tried.push(paths);
        const digests = await this.reported.current(step.task, paths);
        if (digests.includes(null)) continue;
        const key = resultKey(step, paths, digests, (await soughtBy(step, paths))?.digest);
        const found = await traces.locate(key, { shared: true });
        if (!found) continue;
        if (!local) await this.listHere(step, paths);
        this.listShared(step, paths);
        return found;
      }
      return undefined;
    };
    let found = await attempt(await traces.read(step.key), true);
    for (const list of found ? [] : await traces.readShared(step.key)) found ??= await attempt(list, false);
    return found;
  }

  /** Returns the key of the result's trace. */
  async keep(step: Step, tree: Tree, record: StepRecord): Promise<string> {
    const paths = record.reported?.map(([path]) => path) ?? [];
    const digests = record.reported?.map(([, digest]) => digest) ?? [];
    const key = reportsFiles(step) ? resultKey(step, paths, digests, record.found) : step.key;
    await this.traces.write({ key, tree, data: record }, { shared: true });
    if (reportsFiles(step)) {
      await this.listHere(step, paths);
      this.listShared(step, paths);
    }
    return key;
  }

  /** Keeps this machine from using the result that `find` gives, until the step has succeeded again. */
  async withdraw(step: Step): Promise<void> {
    const found = await this.find(step);
    const data: StepRecord = { description: step.description, withdrawn: true };
    if (found) await this.traces.write({ key: found.trace.key, tree: [], data });
  }

  private async listHere({ key }: Step, paths: string[]): Promise<void> {
    await this.traces.write(withCandidate(key, await this.traces.read(key), paths));
  }

  // Two machines that write at once may lose one list. Its owner adds it again when it next finds its result.
  private listShared({ key }: Step, paths: string[]): void {
    this.traces.amendShared(key, (old) =>
      candidatesIn(old).some((each) => samePaths(each, paths)) ? undefined : withCandidate(key, old, paths),
    );
  }
}

/** Why a trace with the right key will not do, if it will not. */
export async function whyUnusable(step: Step, trace: Trace): Promise<string | undefined> {
  const { withdrawn, pipes = [] } = recordOf(trace);
  if (withdrawn) return 'it failed when it last ran';
  for (const [path, digest] of pipes) {
    if ((await step.openPipe!(path)).sha256 !== digest) return `the content of pipe ${path} changed`;
  }
  try {
    step.accept?.(trace.tree);
    return undefined;
  } catch {
    return 'its declared outputs changed';
  }
}
