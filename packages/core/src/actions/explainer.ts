import { explainChange } from './explanation.js';
import type { History } from './history.js';
import type { ReportedInputs } from './reported-inputs.js';
import { recordOf, soughtBy } from './step-cache.js';
import type { Step } from './step.js';
import type { Traces } from '../store/traces.js';

const gone = 'its stored result is gone or damaged';

/** Says why a step has no cached result, by comparing it with the trace of its last run. */
export class Explainer {
  constructor(
    private readonly history: History,
    private readonly traces: Traces,
    private readonly reported: ReportedInputs,
  ) {}

  async explain(step: Step): Promise<string[]> {
    const last = this.history.lastKey(step.label);
    if (last === undefined) return ['it has not been built in this project before'];
    if (last === step.key) return [gone];
    const trace = await this.traces.read(last);
    const { description, reported = [], found } = (trace && recordOf(trace)) ?? {};
    if (!description) return ['it changed, and the record of its last run has been collected'];
    const now = await this.reported.current(
      step.task,
      reported.map(([path]) => path),
    );
    const files = reported.flatMap(([path, digest], index) => {
      // A file of the project is listed twice in a row, and the shorter name is enough.
      const next = reported[index + 1]?.[0];
      const twice = next !== undefined && path.endsWith(next) && now[index + 1] === now[index];
      if (now[index] === digest || twice) return [];
      return `reported file ${path} ${now[index] === null ? 'was removed' : 'changed'}`;
    });
    const reasons = [...explainChange(description, step.description, step), ...files];
    if (reasons.length > 0) return reasons;
    const sought = await soughtBy(
      step,
      reported.map(([path]) => path),
    );
    return [sought?.digest === found ? gone : 'a file that it may look for on this machine has come or gone'];
  }
}
