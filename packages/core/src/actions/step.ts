import type { ActionDescription } from './action-key.js';
import type { StepTarget } from '../contract/event.js';
import type { ActionRequest, Execution } from '../contract/execution.js';
import type { Task } from '../contract/task.js';

/** A request that an executor has taken, and that therefore has a key. */
export interface Step extends ActionRequest {
  task: Task;
  execution: Execution;
  description: ActionDescription;
  key: string;
  /** A failure is the caller's to deal with, and does not stop the build. */
  mayFail: boolean;
  /** What each of its events starts with. */
  names: { action: number; task: string; label: string; target?: StepTarget };
}

/** Files, each with a digest of its content. */
export type Digests = [path: string, digest: string][];
