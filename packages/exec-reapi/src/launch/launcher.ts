// The protocol runs one command with a fixed environment, and an action is more than that. So the command
// is a launcher: the same script for every action, which reads its steps from a file beside it.
import { readFileSync } from 'node:fs';
import type { Action, Tree } from '@formwork/core';
import { assetUrl } from '../assets.js';

/** Raise it when the same action would give another result. */
export const launcherVersion = 2;

/** The kind of machine that an action is sent to. */
export type Worker = {
  properties: Readonly<Record<string, string>>;
  windows: boolean;
  path: string | undefined;
  shell: string | undefined;
};

/** An action as the worker is given it. */
export interface Launch {
  arguments: string[];
  environment: Record<string, string>;
  /** What the worker is to lay out in the directory `inputs`. */
  inputs: Tree;
  /** Beside the directory `inputs`. */
  files: Record<string, Buffer>;
  /** Each comes back under its index, in the directory `out`. */
  outputs: readonly string[];
  /** Whether a manifest comes back with them. */
  manifest: boolean;
}

const scripts = new Map<string, Buffer>();

export function launcherScript(name: string): Buffer {
  if (!scripts.has(name)) {
    scripts.set(name, readFileSync(assetUrl(name)));
  }
  return scripts.get(name)!;
}

/** In seconds. One that is longer than any worker runs, such as Infinity, is none. */
export const timeoutOf = ({ timeout }: Action) =>
  timeout !== undefined && timeout < 2 ** 31 ? timeout : undefined;

/** The outputs that are not under another. */
export function outermost({ outputs }: Action): string[] {
  const all = new Set(outputs);
  return all.has('.') ? ['.'] : [...all].filter((path) => !parentsOf(path).some((each) => all.has(each)));
}

/** From the top down. */
export function parentsOf(path: string): string[] {
  return [...path.matchAll(/\//g)].map(({ index }) => path.slice(0, index));
}
