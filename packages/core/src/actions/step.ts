import type { ActionDescription } from './action-key.js';
import type { Action, Execution } from '../model/action.js';
import type { Diagnostic, Place } from '../model/diagnostic.js';
import type { JsonObject } from '../model/digest.js';
import type { Task } from '../contract/task.js';
import type { BlobRef, Tree } from '../model/tree.js';

export interface ActionRequest {
  action: Action;
  /** Names the action to users, and should stay the same when the action changes. */
  label: string;
  /** More that belongs in the key. */
  context?: JsonObject;
  /** Variables whose values must not be written down. */
  secrets?: readonly string[];
  /** Why the action runs every time, if it does. */
  uncached?: string | undefined;
  /** Runs the action whatever is cached. The new result replaces the old, and a failure withdraws it. */
  rebuild?: boolean | undefined;
  /** Throws if the outputs are wrong, and then they are not cached. */
  accept?(outputs: Tree): void;
  openPipe?(path: string): Promise<BlobRef>;
  /** Where an input came from, for explanations. */
  source?(path: string): string | undefined;
  place?: Place | undefined;
  /** Shown with a failure. */
  hint?(): string;
}

/** All that came of an action. */
export interface ActionOutcome {
  /** After a failure there are none, unless the action has `outputsOnFailure`. */
  outputs: Tree;
  /** What the commands printed. From a cache, only the start and the end of a long text. */
  output: string;
  /** Absent if a signal or the timeout ended the command, or if it could not be run to its end. */
  exitCode?: number | undefined;
  cached: boolean;
  /** How long the action took when it ran, which for a cached result was in an earlier build. */
  milliseconds: number;
  failure?: {
    /** What `runAction` would have thrown. */
    diagnostics: readonly Diagnostic[];
    signal?: string | undefined;
    timedOut?: boolean;
  };
}

/** A request that an executor has taken, and that therefore has a key. */
export interface Step extends ActionRequest {
  task: Task;
  execution: Execution;
  description: ActionDescription;
  key: string;
  /** A failure is the caller's to deal with, and does not stop the build. */
  mayFail: boolean;
  /** What each of its events starts with. */
  names: { action: number; task: string; label: string };
}

/** Files, each with a digest of its content. */
export type Digests = [path: string, digest: string][];
