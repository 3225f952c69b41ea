import { mkdirSync, readdirSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { BuildError, listSome, type Place, type Task } from '@formwork/core';
import { callOverride, type Override } from './override.js';
import {
  bestVersion,
  isVersion,
  newestFirst,
  type Requirement,
  showRequirement,
  spellRequirement,
} from '../model/requirement.js';

/** Where packages come from: directories of versions, then a program. */
export interface Retriever {
  repositories: readonly string[];
  /** `task` is the one that needs a package, which may be long after the package was declared. */
  program(task: Task): Promise<Override | undefined>;
}

export interface Retrieval {
  directory: string;
  /** The directory that a local dependency such as `../other` must stay within. */
  boundary: string;
}

export interface RetrievalRequest {
  wanted: Requirement;
  definitionOnly: boolean;
  place?: Place | undefined;
}

const versionsIn = (task: Task, directory: string) =>
  (task.list(directory, /\/$/) ?? []).map((name) => name.slice(0, -1)).filter(isVersion);

/** The best match that the repositories have, and every version that they have. */
export function searchRepositories(task: Task, repositories: readonly string[], wanted: Requirement) {
  const homes = new Map<string, string>();
  for (const repository of repositories.toReversed()) {
    const home = resolve(task.build.settings.projectDirectory, repository, wanted.namespace, wanted.name);
    for (const version of versionsIn(task, home)) homes.set(version, join(home, version));
  }
  const versions = [...homes.keys()];
  const best = bestVersion(versions, wanted.range);
  return { directory: best && homes.get(best), versions };
}

export async function retrieve(
  task: Task,
  retriever: Retriever,
  request: RetrievalRequest,
): Promise<Retrieval> {
  const { wanted, place } = request;
  const { directory, versions } = searchRepositories(task, retriever.repositories, wanted);
  if (directory) return { directory, boundary: directory };
  const program = await retriever.program(task);
  if (program) return runRetriever(task, program, request);
  if (versions.length > 0) throw noMatch(request, versions);
  throw new BuildError({
    message: `nothing provides the package ${showRequirement(wanted)}`,
    location: place?.(),
    hint: 'Give its getPkg a `from`, or set `repositories` or `getPkg` in the options of the wake plugin.',
  });
}

/** The program puts the package in `dir`, or puts versions of it there and leaves the choice to us. */
export async function runRetriever(
  task: Task,
  program: Override,
  request: RetrievalRequest,
): Promise<Retrieval> {
  const { build } = task;
  const { wanted, definitionOnly, place } = request;
  if (build.settings.offline) {
    throw new BuildError({
      message: `the package ${showRequirement(wanted)} is not in the store, and --offline forbids retrieving it`,
      location: place?.(),
      hint: 'Build once without --offline.',
    });
  }
  task.unrepeatable();
  const boundary = build.scratch.directory();
  // Deep, so that there is room for local dependencies that start with `..`.
  const dir = join(boundary, '1/2/3/pkg');
  mkdirSync(dir, { recursive: true });
  const { name, range, namespace } = wanted;
  const config = {
    dir,
    definitionOnly,
    pkgReq: spellRequirement(wanted),
    name,
    versionReq: range || null,
    namespace: namespace || null,
  };
  await callOverride(build, program, 'getPkg', config, {
    WAKE_DIR: dir,
    WAKE_NAME: name,
    WAKE_VERSION_REQ: range,
    WAKE_NAMESPACE: namespace,
    WAKE_DEFINITION_ONLY: String(definitionOnly),
  });
  const entries = readdirSync(dir, { withFileTypes: true });
  const versions = entries
    .filter((each) => each.isDirectory() && isVersion(each.name))
    .map((each) => each.name);
  if (entries.length === 0 || versions.length < entries.length) return { directory: dir, boundary };
  const best = bestVersion(versions, range);
  if (!best) throw noMatch(request, versions);
  return { directory: join(dir, best), boundary };
}

function noMatch({ wanted, place }: RetrievalRequest, versions: string[]): BuildError {
  return new BuildError({
    message: `no version of the package meets ${showRequirement(wanted)}`,
    location: place?.(),
    hint: `There is ${listSome(versions.sort(newestFirst))}.`,
  });
}
