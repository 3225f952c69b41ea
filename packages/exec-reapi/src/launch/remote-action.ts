import { type Action, type BlobRef, checkTree, comparePaths, type TreeEntry, treeFile } from '@formwork/core';
import { digestOf, type Upload, uploadOf } from '../protocol/digest.js';
import { timeoutOf, type Worker } from './launcher.js';
import { encodeTree } from '../protocol/merkle-tree.js';
import type { Options } from '../options.js';
import { posixLaunch } from './posix-launch.js';
import { encode } from '../protocol/messages.js';
import { windowsLaunch } from './windows-launch.js';

/** The one output that the server knows of. */
export const outputDirectory = 'out';

export interface RemoteAction {
  /** Of the Action message: the key in the server's cache. */
  digest: BlobRef;
  /** All that the server needs to run it. */
  blobs: Upload[];
  /** The paths that the numbers in the output directory stand for. */
  outputs: readonly string[];
  /** Whether that directory has a manifest too. */
  manifest: boolean;
  verbatim: boolean;
}

const pairs = (record: Readonly<Record<string, string>>) =>
  Object.keys(record)
    .sort(comparePaths)
    .map((name) => ({ name, value: record[name] || undefined }));

/** Seconds that a POSIX launcher may take for its own work. */
const launcherTime = 60;

/** A POSIX launcher stops the commands itself, which saves their outputs, so there the server's limit comes later. */
function serverTimeout(action: Action, { windows }: Worker): number | undefined {
  const timeout = timeoutOf(action);
  return timeout && Math.ceil(timeout) + (windows ? 0 : launcherTime);
}

/** The same action gives the same bytes, on any client. */
export function remoteAction(
  action: Action,
  worker: Worker,
  options: Options,
  ignoresCache: boolean,
): RemoteAction {
  checkTree(action.inputs, action.directories);
  const launch = (worker.windows ? windowsLaunch : posixLaunch)(action, worker);
  const entries: TreeEntry[] = [{ type: 'directory', path: 'inputs' }];
  for (const entry of launch.inputs) entries.push({ ...entry, path: `inputs/${entry.path}` });
  for (const [name, bytes] of Object.entries(launch.files)) {
    const blob = uploadOf(bytes);
    entries.push({ ...treeFile(name, blob), ...blob });
  }
  const { root, blobs } = encodeTree(entries);

  // Version 2.1 moved the outputs and 2.2 the platform. Each is sent in both fields, as those versions allow.
  const properties = pairs(worker.properties);
  const platform = properties.length > 0 ? { properties } : undefined;
  const command = uploadOf(
    encode('Command', {
      arguments: launch.arguments,
      environmentVariables: pairs(launch.environment),
      outputDirectories: [outputDirectory],
      outputPaths: [outputDirectory],
      platform,
    }),
  );
  const { actionTimeout: seconds = serverTimeout(action, worker), salt } = options;
  const message = uploadOf(
    encode('Action', {
      commandDigest: digestOf(command),
      inputRootDigest: digestOf(root),
      timeout: seconds ? { seconds } : undefined,
      doNotCache: ignoresCache || undefined,
      salt: salt ? Buffer.from(salt) : undefined,
      platform,
    }),
  );
  const { outputs, manifest } = launch;
  return {
    digest: message,
    blobs: [...blobs, command, message],
    outputs,
    manifest,
    verbatim: action.verbatim ?? false,
  };
}
