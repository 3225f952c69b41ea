// All the formwork.lua files of a project, for one configuration.
import { join } from 'node:path';
import {
  BuildError,
  type Diagnostic,
  didYouMean,
  parentPath,
  settleAll,
  type Task,
  type TaskKind,
} from '@formwork/core';
import {
  type Configuration,
  isNeverSource,
  kindsOf,
  type ListedOption,
  outDirectory,
  type Project,
  type Target,
  targetError,
  targetTokens,
} from '@formwork/target-kit';
import { type BuildFile, buildFileKind, buildFileName, buildFilePath, unnamedProject } from './build-file.js';
import { Consistency } from './consistency.js';
import { objectId } from './object-id.js';

export const testResults = 'test-results';

export interface LoadedProject {
  project: Project;
  targets: Target[];
  options: ListedOption[];
  problems: Diagnostic[];
}

/** By the listing, which an edit of the file does not change. */
export function hasBuildFile(task: Task, directory = ''): boolean {
  const path = join(task.build.settings.projectDirectory, directory);
  return task.list(path, /^formwork\.lua$/)?.length === 1;
}

function noBuildFile(
  task: Task,
  { directory, written, lines }: BuildFile['subdirectories'][number],
): BuildError {
  const { projectDirectory } = task.build.settings;
  if (isNeverSource(directory))
    return targetError({ lines }, { value: written }, `${directory} cannot hold sources`, 'Rename it.');
  if (task.stat(join(projectDirectory, directory))?.isDirectory())
    return targetError(
      { lines },
      { value: written },
      `${directory} has no ${buildFileName}`,
      `Write ${directory}/${buildFileName}.`,
    );
  const parent = parentPath(directory);
  const beside = (task.list(join(projectDirectory, parent), /\/$/) ?? []).map((name) => name.slice(0, -1));
  const fitting = beside.filter((name) => hasBuildFile(task, join(parent, name)));
  const hint = didYouMean(directory.slice(directory.lastIndexOf('/') + 1), fitting);
  return targetError(
    { lines },
    { value: written },
    `there is no directory \`${written}\``,
    hint ?? 'A path starts in the directory of this file.',
  );
}

async function loadProject(task: Task, configuration: Configuration): Promise<LoadedProject> {
  const top = await task.ask(buildFileKind, { directory: '', configuration });
  const project = top.project ?? unnamedProject;
  const problems: Diagnostic[] = [];
  const directories = new Set(['']);
  const descend = async (file: BuildFile): Promise<BuildFile[]> => {
    const below = file.subdirectories.flatMap((each) => {
      const { directory } = each;
      if (directories.has(directory)) return [];
      directories.add(directory);
      if (!isNeverSource(directory) && hasBuildFile(task, directory))
        return task.ask(buildFileKind, { directory, configuration, project }).then(descend);
      problems.push(...noBuildFile(task, each).diagnostics);
      return [];
    });
    return [file, ...(await settleAll(below)).flat()];
  };
  const files = await descend(top);
  const targets = files.flatMap((file) => file.targets);

  const consistency = new Consistency(kindsOf(task), targets);
  const reserved = [testResults, ...task.build.host.all(targetTokens.projectFile).map(({ name }) => name)];
  consistency.checkLabels(
    files.flatMap(({ faulty }) => faulty),
    [...directories],
  );
  consistency.checkResults(configuration, outDirectory(task, configuration), reserved);
  if (project.library) consistency.checkDistinct('id', (target) => objectId(project, target));
  problems.push(...files.flatMap((file) => file.problems), ...consistency.problems);
  if (problems.length > 0) task.unrepeatable();
  const options = new Map(files.flatMap((file) => file.options).map((option) => [option.name, option]));
  return { project, targets, options: [...options.values()], problems };
}

export const projectKind: TaskKind<Configuration, LoadedProject> = { name: 'project', run: loadProject };

/** Throws its problems, in the order of their lines. */
export async function soundProject(task: Task, configuration: Configuration): Promise<LoadedProject> {
  if (!hasBuildFile(task)) {
    throw new BuildError({
      message: `there is no ${buildFilePath(task, '')}`,
      hint: '`formwork init` writes one, and -C DIR names another project.',
    });
  }
  const loaded = await task.ask(projectKind, configuration);
  if (loaded.problems.length === 0) return loaded;
  const order = ({ location: a }: Diagnostic, { location: b }: Diagnostic) =>
    a?.file === b?.file ? (a?.line ?? 0) - (b?.line ?? 0) : (a?.file ?? '') < (b?.file ?? '') ? -1 : 1;
  throw new BuildError(loaded.problems.toSorted(order));
}

const indexes = new WeakMap<LoadedProject, Map<string, Target>>();

export function targetsByLabel(loaded: LoadedProject): Map<string, Target> {
  if (!indexes.has(loaded))
    indexes.set(loaded, new Map(loaded.targets.map((target) => [target.label, target])));
  return indexes.get(loaded)!;
}
