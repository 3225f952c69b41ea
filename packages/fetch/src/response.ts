import { FetchError } from '@formwork/core';
import type { Dispatcher } from 'undici';

export type Response = Dispatcher.ResponseData;

/** `end` is the offset after the last byte. Without one, the range goes to the end of the file. */
export type Range = { start: number; end?: number | undefined };

export function header({ headers }: Response, name: string): string | undefined {
  const value = headers[name];
  return Array.isArray(value) ? value[0] : value;
}

export function answersRange(response: Response, range: Range | undefined): boolean {
  const [, first, last, total] =
    /^bytes (\d+)-(\d+)\/(.*)/.exec(header(response, 'content-range') ?? '') ?? [];
  return Number(first) === range?.start && Number(last) + 1 === (range.end ?? Number(total));
}

export function redirectTarget(response: Response, from: URL): URL {
  const location = header(response, 'location');
  // Servers send raw UTF-8 here, which arrives as Latin-1.
  const escaped = location?.replace(/[\x80-\xff]/g, (byte) => `%${byte.charCodeAt(0).toString(16)}`);
  const url = escaped && URL.canParse(escaped, from.href) ? new URL(escaped, from) : undefined;
  if (url?.protocol === 'http:' || url?.protocol === 'https:') return url;
  throw new FetchError('a redirect to something that is not an HTTP address', 'refused');
}
