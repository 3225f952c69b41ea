import { unescape } from 'node:querystring';
import { type Environment, FetchError } from '@formwork/core';
import type { FetchOptions } from './options.js';

export const basic = (login: string, password: string) =>
  `Basic ${Buffer.from(`${login}:${password}`).toString('base64')}`;

export function basicAuthorization({ username, password }: URL): string | undefined {
  return username === '' && password === '' ? undefined : basic(unescape(username), unescape(password));
}

/** The headers configured for exactly this origin, by lower-case name. No error shows a value. */
export function configuredHeaders(
  origin: string,
  headers: Required<FetchOptions>['headers'],
  environment: Environment,
): Record<string, string> {
  const templates = Object.entries(headers)
    .filter(([key]) => URL.canParse(key) && new URL(key).origin === origin)
    .flatMap(([, byName]) => Object.entries(byName));
  return Object.fromEntries(
    templates.map(([name, template]) => {
      const value = template.replace(/\$\{(\w+)\}/g, (_, variable: string) => {
        const found = environment[variable]?.trim();
        if (found) return found;
        throw new FetchError(
          `the ${name} header for ${origin} needs the variable ${variable}, which is not set`,
          'refused',
        );
      });
      if (/^[\w!#$%&'*+.^`|~-]+$/.test(name) && /^[\t\x20-\x7e]*$/.test(value))
        return [name.toLowerCase(), value];
      throw new FetchError(
        `the ${name} header for ${origin} has a character that HTTP does not allow`,
        'refused',
      );
    }),
  );
}
