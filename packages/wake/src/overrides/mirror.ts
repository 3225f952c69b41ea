import { join } from 'node:path';
import {
  diagnosticsOf,
  FetchError,
  type FetchRequest,
  isBuildError,
  readChunks,
  requireSubpath,
  type Source,
  type Task,
} from '@formwork/core';
import type { Options } from '../options.js';
import { configuredOverride } from './override.js';
import {
  parseRequirement,
  type Requirement,
  showRequirement,
  spellRequirement,
} from '../model/requirement.js';
import { type Retrieval, retrieve, searchRepositories } from './retriever.js';

/** One retrieval serves all the assets of a package. A failure is a result, since another mirror may have them. */
function retrieveOnce(parent: Task, options: Options, wanted: Requirement): Promise<Retrieval | string> {
  return parent.need({ key: `wake mirror ${spellRequirement(wanted)}` }, async (task) => {
    const repositories = options.repositories ?? [];
    const program = async () => configuredOverride(task.build, options, 'getPkg');
    try {
      return await retrieve(task, { repositories, program }, { wanted, definitionOnly: false });
    } catch (error) {
      if (!isBuildError(error)) throw error;
      return diagnosticsOf(error)
        .flatMap(({ message, details = [], hint }) => [message, ...details, hint ?? []].flat())
        .join('; ');
    }
  });
}

/** A file of the package that `wake://name,versionReq,namespace` asks for. The engine checks its checksum. */
export function packageSource(task: Task, options: Options, { mirror, path }: FetchRequest): Source {
  const wanted = parseRequirement(mirror.slice('wake://'.length).replace(/\/$/, ''));
  const subpath = requireSubpath(path, 'the asset path');
  return {
    kind: 'remote',
    label: `wake package ${showRequirement(wanted)}, ${subpath}`,
    offline: searchRepositories(task, options.repositories ?? [], wanted).directory !== undefined,
    async open({ signal }) {
      signal.throwIfAborted();
      const retrieval = await retrieveOnce(task, options, wanted);
      if (typeof retrieval === 'string') throw new FetchError(retrieval, 'refused');
      const { directory } = retrieval;
      const stats = task.stat(join(directory, subpath));
      if (!stats?.isFile()) throw new FetchError('the package has no such file', 'missing');
      return { body: readChunks(join(directory, subpath)), size: stats.size };
    },
  };
}
