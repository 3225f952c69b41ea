import { sha256 } from '@formwork/core';
import ratings from '@blueoak/list/index.json' with { type: 'json' };
import parse from 'spdx-expression-parse';
import { type Infer, optional, record, text } from './shape.js';

export const licenseShape = record({
  spdx: optional(text),
  plaintext: optional(text),
  markdown: optional(text),
});
export type License = Infer<typeof licenseShape>;

/** What a distribution that states no licence is accepted as. */
export const unstated = 'NOASSERTION';

const permissive = new Set(
  ratings
    .filter(({ name }) => ['Model', 'Gold', 'Silver'].includes(name))
    .flatMap(({ licenses }) => licenses.map(({ id }) => id)),
);

/** An SPDX expression, or the SHA-256 of the licence's text. */
export function termsOf({ spdx, plaintext, markdown }: License = {}): string {
  const written = plaintext ?? markdown;
  return spdx ?? (written === undefined ? unstated : sha256(written));
}

function expression(terms: string): parse.Info | undefined {
  try {
    return terms.length <= 1000 ? parse(terms) : undefined;
  } catch {
    return undefined;
  }
}

export const isSpdx = (terms: string) => expression(terms) !== undefined;

const nameOf = ({ license, plus, exception }: parse.LicenseInfo) =>
  `${license}${plus ? '+' : ''}${exception ? ` WITH ${exception}` : ''}`;

/** Each licence that the terms name. */
export function licensesIn(terms: string): string[] {
  const visit = (node: parse.Info): string[] =>
    'license' in node ? [nameOf(node)] : [node.left, node.right].flatMap(visit);
  const parsed = expression(terms);
  return parsed ? visit(parsed) : [terms];
}

/** The licences that the terms rest on beyond the permissive ones, or undefined if `accepted` does not meet them. */
export function reliedOn(terms: string, accepted: readonly string[]): string[] | undefined {
  const take = (...names: string[]) => {
    const found = names.find((name) => accepted.includes(name));
    return found === undefined ? undefined : [found];
  };
  const visit = (node: parse.Info): string[] | undefined => {
    // An exception only adds permissions.
    if ('license' in node) return permissive.has(node.license) ? [] : take(nameOf(node), node.license);
    const [left, right] = [visit(node.left), visit(node.right)];
    if (node.conjunction === 'and') return left && right && [...left, ...right];
    return left && (!right || left.length <= right.length) ? left : right;
  };
  const parsed = expression(terms);
  return parsed ? visit(parsed) : take(terms);
}
