import { isNamespaceTerm } from '@formwork/core';
import type { Project, Target } from '@formwork/target-kit';

function term(name: string): string {
  const words = name.replace(/[^A-Za-z0-9]+/g, '_').replace(/^_|_$/g, '');
  const capitalized = words.charAt(0).toUpperCase() + words.slice(1);
  return isNamespaceTerm(capitalized) ? capitalized : `X_${capitalized}`.replace(/_$/, '');
}

/** `geometry:hull-test` is `LIBRARY.Geometry.Hull_test@VERSION`. */
export function objectId(
  { library, version }: Project,
  { directory, name }: Pick<Target, 'directory' | 'name'>,
): string {
  return `${[library, ...[...directory.split('/').filter(Boolean), name].map(term)].join('.')}@${version}`;
}
