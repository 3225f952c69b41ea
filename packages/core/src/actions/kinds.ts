import { machineFileKind } from './machine-file.js';
import { programKind, programNamesKind, scriptProgramsKind } from './program-search.js';
import type { TaskKind } from '../contract/task.js';

/** The kinds of task that steps ask for. */
export const stepKinds: readonly TaskKind[] = [
  machineFileKind,
  programKind,
  programNamesKind,
  scriptProgramsKind,
];
