import { BuildError } from '@formwork/core';
import type { Dependency, Package } from './package.js';
import { meets, newestFirst, showName } from '../model/requirement.js';

/** The root and every package that it leads to, in a fixed order. A cycle is an error. */
export function packagesBelow(root: Package): Package[] {
  const found = new Set<Package>();
  const path: Package[] = [];
  const visit = (pkg: Package) => {
    found.add(pkg);
    path.push(pkg);
    for (const dependency of pkg.dependencies) {
      const { target } = dependency;
      if (target && path.includes(target)) throw cycleError(path.slice(path.indexOf(target)), dependency);
      if (target && !found.has(target)) visit(target);
    }
    path.pop();
  };
  visit(root);
  return [...found];
}

function cycleError(cycle: readonly Package[], closing: Dependency): BuildError {
  const [first = '', ...rest] = cycle.map((pkg) => pkg.label);
  return new BuildError({
    message: `the package ${first} depends on itself`,
    location: closing.owner.place(closing.path ?? closing.wanted.name)(),
    details: [first, ...[...rest, first].map((label) => `needs ${label}`)],
    hint: 'Packages cannot form a cycle. Remove one of these dependencies.',
  });
}

export function isDefined(pkg: Package, known = new Map<Package, boolean>()): boolean {
  let defined = known.get(pkg);
  defined ??=
    pkg.declaration !== undefined &&
    pkg.dependencies.every(({ target }) => target && isDefined(target, known));
  known.set(pkg, defined);
  return defined;
}

/** The requirements that a retriever answered, which are those that the lock file records. */
export function retrievedDependencies(packages: readonly Package[]): Dependency[] {
  const all = packages.flatMap((pkg) => pkg.dependencies);
  return all.filter(({ path, target }) => path === undefined && target?.origin.kind === 'retrieved');
}

/**
 * Each requirement got its own best match. Where one of those versions meets several requirements, they
 * now share it: first the version that meets the most, and among equals the newest. Locked ones stay.
 */
export function shareVersions(packages: readonly Package[]): void {
  const groups = new Map<string, Dependency[]>();
  for (const dependency of retrievedDependencies(packages)) {
    const name = showName(dependency.wanted);
    groups.set(name, [...(groups.get(name) ?? []), dependency]);
  }
  for (const group of groups.values()) {
    const versions = [...new Set(group.map(({ target }) => target!))];
    versions.sort((a, b) => newestFirst(a.identity.version, b.identity.version));
    const takes = (pkg: Package) => (each: Dependency) =>
      each.pinned ? each.target === pkg : meets(pkg.identity, each.wanted);
    for (let open = group; open.length > 0;) {
      const counts = versions.map((pkg) => open.filter(takes(pkg)).length);
      const best = versions[counts.indexOf(Math.max(...counts))]!;
      const served = open.filter(takes(best));
      for (const dependency of served) dependency.target = best;
      open = open.filter((dependency) => !served.includes(dependency));
    }
  }
}
