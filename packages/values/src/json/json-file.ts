import { BuildError, type DecodedText, decodeText, type JsonFile, locationIn } from '@formwork/core';
import { locatorFor, skipTrivia, stringEnd } from './spans.js';

export const maxFileSize = 64 << 20;
export const maxNesting = 64;

export function checkFileSize(file: string, size: number): void {
  if (size <= maxFileSize) return;
  throw new BuildError({
    message: `${file} has ${size} bytes, over the limit of ${maxFileSize >> 20} MiB`,
    hint: 'Split it into several files.',
  });
}

const decoded = new WeakMap<Uint8Array, DecodedText>();

/** `--autofix` comes back to the same bytes, which may be many megabytes. */
export function decodeOnce(file: string, bytes: Uint8Array): DecodedText {
  if (!decoded.has(bytes)) decoded.set(bytes, decodeText(file, bytes));
  return decoded.get(bytes)!;
}

/** The text as plain JSON, for the native parser, and the number of keys that it has. */
function toPlainJson(file: string, text: string): { json: string; keys: number } {
  const pieces: string[] = [];
  let [copied, keys, depth, last] = [0, 0, 0, 0];
  const drop = (start: number, end: number) => {
    pieces.push(text.slice(copied, start));
    copied = end;
  };
  for (let at = 0; at < text.length; at++) {
    const code = text.charCodeAt(at);
    if (code <= 32) continue;
    if (code === 34) at = stringEnd(text, at) - 1;
    else if (code === 58) keys++;
    else if ((code | 32) === 125) depth--;
    else if ((code | 32) === 123 && ++depth > maxNesting) {
      throw new BuildError({
        message: `JSON nests more than ${maxNesting} deep`,
        location: locationIn(file, text, at),
        hint: 'Look for a bracket that is never closed.',
      });
    } else if (code === 47) {
      const end = skipTrivia(text, at);
      if (end === at) break;
      drop(at, end);
      at = end - 1;
      continue;
    } else if (code === 44 && (last | 32) !== 123) {
      let next = at + 1;
      while (text.charCodeAt(next) <= 32) next++;
      if (text.charCodeAt(next) === 47) next = skipTrivia(text, next);
      if ((text.charCodeAt(next) | 32) === 125) drop(at, at + 1);
    }
    last = code;
  }
  return { json: copied === 0 ? text : [...pieces, text.slice(copied)].join(' '), keys };
}

function countKeys(value: object): number {
  let keys = 0;
  const own = Array.isArray(value) ? 0 : 1;
  for (const member of own ? Object.values(value) : (value as unknown[]))
    keys += typeof member === 'object' && member !== null ? own + countKeys(member) : own;
  return keys;
}

function tryParse(json: string): unknown {
  try {
    return JSON.parse(json);
  } catch {
    return undefined;
  }
}

/** Parses text that has passed `parseText` before, or a whole value out of it. */
export function parseChecked(file: string, text: string): unknown {
  return tryParse(text) ?? JSON.parse(toPlainJson(file, text).json);
}

/** Parses JSON with comments and trailing commas. */
export async function parseText(file: string, text: string): Promise<unknown> {
  const { json, keys } = toPlainJson(file, text);
  const value = tryParse(json);
  // The native parser lets a repeated key silently replace the first.
  if (value === undefined || countKeys([value]) !== keys)
    throw (await import('./syntax-error.js')).syntaxError(file, text);
  return value;
}

export async function parseJson(file: string, bytes: Uint8Array): Promise<JsonFile> {
  checkFileSize(file, bytes.length);
  const { text } = decodeOnce(file, bytes);
  return { value: await parseText(file, text), text, locate: locatorFor(file, text) };
}
