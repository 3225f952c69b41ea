// How one target names another: `:name`, `dir:name`, and either with `/PATTERN` for a part of its result.
import { exactSubpath } from '@formwork/core';

export interface Reference {
  /** `DIRECTORY:NAME`, where the directory is from the project's and is empty for the top. */
  label: string;
  part?: string;
}

export const namePattern = /^\w[\w.+-]*$/;

/** A file with a colon in its name is written `./a:b`. */
export const isLabel = (text: string) => text.includes(':') && !text.startsWith('./');

/** Reads a label that was written in `directory`. The top is `//:name` or `.:name` from elsewhere. */
export function parseLabel(text: string, directory: string): Reference {
  const [, written = '', name = '', part] = /^([^:]*):([^/]*)(?:\/(.*))?$/s.exec(text) ?? [];
  const normal = written === '' ? directory : (exactSubpath(written.replace(/^\/+/, '')) ?? written);
  return { label: `${normal === '.' ? '' : normal}:${name}`, ...(part && { part }) };
}

/** A label as it is shown and typed: at the top of the project, the name alone. */
export const showLabel = (label: string) => (label.startsWith(':') ? label.slice(1) : label);

/** A label as it would be written in the file of `directory`. */
export function writeLabel(label: string, directory: string): string {
  if (label.startsWith(`${directory}:`)) return label.slice(directory.length);
  return label.startsWith(':') ? `//${label}` : label;
}
