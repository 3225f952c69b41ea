import { type BlobRef, filesOf, type Task } from '@formwork/core';
import { listedFiles } from '../model/fingerprint.js';
import { isDefined, packagesBelow } from '../resolution/graph.js';
import { completionKey } from '../modules/module-form.js';
import type { Module } from '../modules/module.js';
import type { Package } from '../resolution/package.js';
import { projectModules } from '../modules/project.js';
import { showRequirement } from '../model/requirement.js';

export interface State {
  kind: 'pkg' | 'module';
  state: 'undefined' | 'declared' | 'defined' | 'ready' | 'completed';
  name: string;
  id?: string;
}

/** The state of each package, and of each module once every package is defined. */
export async function statesOf(task: Task, packages: readonly Package[]): Promise<State[]> {
  const { store, traces } = task.build;
  const stored = async (blobs: readonly BlobRef[]) => {
    for (const blob of blobs) if (!(await store.has(blob))) return false;
    return true;
  };
  const states: State[] = [];
  const completed = new Set<Package | Module>();
  const defined = new Map<Package, boolean>();
  for (const pkg of packages) {
    if (await stored(listedFiles(pkg.fingerprint))) completed.add(pkg);
    const state = !isDefined(pkg, defined) ? 'declared' : completed.has(pkg) ? 'completed' : 'defined';
    states.push({ kind: 'pkg', state, name: pkg.label, id: pkg.id });
  }
  const missing = packages.flatMap((pkg) =>
    pkg.dependencies.flatMap(({ target, wanted }) => (target ? [] : showRequirement(wanted))),
  );
  for (const name of new Set(missing)) states.push({ kind: 'pkg', state: 'undefined', name });
  if (missing.length > 0) return states;

  for (const module of (await projectModules(task, packages)).all) {
    const trace = await traces.read(completionKey(module));
    if (trace && (await stored(filesOf(trace.tree)))) completed.add(module);
    const ready = [...module.modules, ...module.packages.flatMap(packagesBelow)].every((each) =>
      completed.has(each),
    );
    const state = completed.has(module) ? 'completed' : ready ? 'ready' : 'defined';
    states.push({ kind: 'module', state, name: `${module.name} of ${module.pkg.label}`, id: module.id });
  }
  return states;
}
