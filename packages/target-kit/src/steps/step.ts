// Every step of a target goes through here, so that `formwork shell` can stop at one.
import {
  type ActionRequest,
  type Build,
  Cancelled,
  type StepTarget,
  type Task,
  type Tree,
} from '@formwork/core';
import { showLabel } from '../declaring/label.js';

export interface StepRequest extends ActionRequest {
  target: StepTarget;
  /** One of many that lead up to the target's own step, as a compile does to a link. */
  preliminary?: boolean;
}

/** Where a build is to stop, and the step that it stopped at. */
export interface StepStop {
  /** As it is shown. */
  label?: string;
  request?: StepRequest;
}

export const stepStop = (build: Build) => build.local<StepStop>(Symbol.for('formwork.stepStop'), () => ({}));

/** `directory` is where the relative paths in the step's output start. */
export const stepTarget = (label: string, directory: string): StepTarget => ({
  label: showLabel(label),
  directory,
});

/** As `build.runAction`. Leave `place` out: when a step fails, its own output says where. */
export async function runStep(task: Task, request: StepRequest): Promise<Tree> {
  const { build } = task;
  const stop = stepStop(build);
  if (stop.label !== request.target.label) return build.runAction(task, request);
  const outcome = request.preliminary ? await build.attemptAction(task, request) : undefined;
  if (outcome && !outcome.failure) return outcome.outputs;
  stop.request ??= request;
  throw new Cancelled('the build stops at this step');
}
