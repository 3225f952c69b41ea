import type { Build } from '../engine/build.js';
import { Explainer } from './explainer.js';
import { History } from './history.js';
import type { Jobs } from './jobs.js';
import { MachineDigests } from './machine-file.js';
import { ReportedInputs } from './reported-inputs.js';
import { Runner } from './runner.js';
import { StepCache } from './step-cache.js';
import { StepExecutor } from './step-executor.js';
import { StepRecorder } from './step-recorder.js';

/** Puts the runner together, for a build whose store is open. */
export function createRunner(build: Build, jobs: Jobs): Runner {
  const { settings, traces } = build;
  const history = new History(settings);
  build.onClose(() => history.save());
  const reported = new ReportedInputs(MachineDigests.of(build), settings.projectDirectory);
  const cache = new StepCache(traces, reported);
  return new Runner(
    build,
    cache,
    new StepExecutor(build, jobs),
    new StepRecorder(cache, reported, history),
    new Explainer(history, traces, reported),
    history,
  );
}
