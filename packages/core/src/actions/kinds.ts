import { machineFileKind, machineFilesKind } from './machine-file.js';
import { programKind, programNamesKind, scriptProgramsKind } from './program-search.js';
import type { TaskKind } from '../contract/task.js';

/** The kinds of task that steps ask for. */
export const stepKinds: readonly TaskKind[] = [
  machineFileKind,
  machineFilesKind,
  programKind,
  programNamesKind,
  scriptProgramsKind,
];
