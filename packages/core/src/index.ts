export * from './model/action.js';
export * from './model/asset.js';
export * from './model/attestation.js';
export * from './model/blame.js';
export * from './model/cycles.js';
export { walkPath } from './actions/link-walk.js';
export * from './model/address.js';
export * from './model/diagnostic.js';
export * from './model/digest.js';
export * from './model/id.js';
export * from './model/later-dialect.js';
export * from './model/links.js';
export * from './model/lost-blob.js';
export * from './model/lua-runtime.js';
export * from './model/mirror.js';
export * from './model/platform.js';
export * from './model/run-words.js';
export * from './model/size.js';
export * from './model/text.js';
export * from './model/trace.js';
export * from './model/tree.js';

export * from './model/link-copies.js';
export * from './model/windows-names.js';
export * from './system/atomic.js';
export * from './system/directories.js';
export { digestChunks, readChunks, smallFile, writeChunks } from './system/file-content.js';
export { decodeName, isMisnamed, showName } from './system/file-name.js';
export * from './system/for-each.js';
export * from './system/limiter.js';
export * from './system/mutex.js';
export { type Observations, Observer } from './system/observer.js';
export * from './system/program.js';
export * from './system/rename.js';
export { removeTree, sweepScratch } from './system/scratch.js';
export { batchesOf, onEitherThread, totalSize, withRoom, workingAhead } from './system/second-thread.js';
export * from './system/settings.js';
export {
  bareNames,
  directoryStamp,
  exactInode,
  lstatIfAny,
  sameStamp,
  type Stamp,
  stampOf,
  statIfAny,
  tickOf,
} from './system/stamp.js';

export type { Store } from './store/store.js';
export * from './store/tier.js';
export { traceKey, type TraceOptions, type Traces } from './store/traces.js';

export { type CommandRecord, type Graph, lookUpCommand, openGraph } from './graph/command-record.js';
export { blobsInGraph, graphStartedAt } from './graph/usage.js';

export { checkReceipt, type Receipt } from './receipt/receipt.js';

export type { Build } from './contract/build.js';
export * from './contract/command.js';
export * from './contract/definition.js';
export * from './contract/engine.js';
export * from './contract/event.js';
export * from './contract/execution.js';
export * from './contract/host.js';
export * from './contract/services.js';
export type { Places, Task, TaskKind, TaskSpec } from './contract/task.js';
export * from './contract/terminal.js';
export * from './contract/token.js';

export * from './sources/download.js';
export * from './sources/file-digest.js';
export * from './sources/glob.js';
export { requireUtf8Name } from './sources/listing.js';
export * as lockFile from './sources/lock-file.js';
export { storeFiles } from './sources/many-files.js';
export { pathMatcher } from './sources/pattern.js';
export * from './sources/source-tree.js';
export * from './sources/source-walk.js';

export * from './actions/argument-limits.js';
export * from './actions/collection.js';
export { portableTarget } from './actions/result-links.js';
export * from './actions/environment.js';
export * from './actions/failed-outputs.js';
export * from './actions/host-program.js';
export { isOutOfReach, machineFilesKind } from './actions/machine-file.js';
export * from './actions/terminal-program.js';
export * from './actions/umask.js';
export {
  checkTree,
  inputTime,
  placeTree,
  prepareAction,
  writableTree,
  writeTree,
} from './workspace/tree-writer.js';
export { overlaps, parcelOf } from './workspace/parcels.js';
export { openStepDirectory, type StepDirectory } from './workspace/step-directory.js';
export { writeFiles, type WrittenFile } from './workspace/many-files.js';
export { removeWorkspace } from './workspace/lease.js';

export * from './definitions/asset-list.js';
export * from './definitions/canonical.js';
export * from './definitions/copies.js';
export * from './definitions/slots.js';
export * from './definitions/nesting.js';
export { queryKind } from './definitions/definitions.js';

export * from './engine/command-words.js';
export * from './engine/engine.js';
export { requirePins } from './definitions/pinning.js';
