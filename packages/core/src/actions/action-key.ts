import type { Action } from '../model/action.js';
import { type JsonObject, sha256 } from '../model/digest.js';
import { entryContent } from '../model/tree.js';
import type { Execution } from '../contract/execution.js';

/**
 * All that an action's result may depend on; its digest is the cache key. The form's id, its file,
 * mirrors and the checkout's location are not here, so none of them causes a rebuild.
 */
export type ActionDescription = {
  /** Raised when the same description would come to mean another result. */
  format: 2;
  commands: Action['commands'];
  /** Sorted, since the order means nothing. Passed variables are digests, since traces are shared. */
  environment: [name: string, value: string][];
  /** By content, so a dependency that rebuilds to the same bytes stops the rebuild here. */
  inputs: [path: string, content: string][];
  /** A function can tell whether a directory exists. */
  directories: Action['directories'];
  /** They decide what the result holds. */
  outputs: Action['outputs'];
  /** It decides whether links are kept or read through. */
  verbatim: boolean;
  /** Only its path: the files that it names are checked before the trace is used. */
  depfile: string | null;
  /** Relative paths start there. */
  directory: string;
  /** What was made with the network must not pass for what was made without. */
  network: boolean;
  /** Only their paths: the content counts if it was read, which the trace records. */
  pipes: readonly string[];
  /** They choose the machine. */
  platform: [name: string, value: string][];
  /** A sandboxed or remote result is not the same promise as a local one. */
  executor: string;
  /** The machine's ABI and the content and location of the host programs that commands and scripts name. */
  identity: JsonObject;
  /** What the form says beyond its action: `options` and the request document. */
  context: JsonObject;
};

const sorted = (record: Readonly<Record<string, string>>) =>
  Object.entries(record).sort(([a], [b]) => (a < b ? -1 : 1));

export function describeAction(
  action: Action,
  execution: Execution,
  context: JsonObject,
  secrets: readonly string[],
): ActionDescription {
  return {
    format: 2,
    commands: action.commands,
    environment: sorted(action.environment).map(([name, value]) => [
      name,
      secrets.includes(name) ? `\0sha256\0${sha256(value)}` : value,
    ]),
    inputs: action.inputs
      .map((entry): [string, string] => [entry.path, entryContent(entry)])
      .concat(
        action.parcels?.map(({ path, manifest }): [string, string] => [path, `parcel ${manifest.sha256}`]) ??
          [],
      ),
    directories: action.directories,
    outputs: action.outputs,
    verbatim: action.verbatim ?? false,
    depfile: action.depfile ?? null,
    directory: action.directory ?? '.',
    network: action.network ?? false,
    pipes: action.pipes ?? [],
    platform: sorted(action.platform),
    executor: execution.executor,
    identity: execution.identity,
    context,
  };
}

export function actionKey(description: ActionDescription): string {
  return sha256(JSON.stringify(description));
}
