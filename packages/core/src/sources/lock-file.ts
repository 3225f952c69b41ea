// `{ "version": 1, "sections": { NAME: ... } }`, with one section for each plugin that pins something.
// Keys are sorted and each value has its own line, so that the file merges well under version control.
import { join } from 'node:path';
import { writeAtomically } from '../system/atomic.js';
import { BuildError, errorMessage, listSome, locationIn } from '../model/diagnostic.js';
import { canonicalJson, type Json, type JsonObject, sha256 } from '../model/digest.js';
import { exclusively } from '../system/mutex.js';
import type { Task } from '../contract/task.js';
import { decodeText } from '../model/text.js';

export const name = 'formwork.lock.json';
const version = 1;

export function path(task: Task): string {
  return join(task.build.settings.projectDirectory, name);
}

/** Undefined if there is no such section. People edit the file, so check the shape of what comes back. */
export function read(task: Task, section: string): Json | undefined {
  return sectionsOf(task).get(section);
}

/**
 * Sets a section, or removes it when the value is undefined, and says whether the file changed.
 * A function is given the section as it is at the moment of writing, so that two processes lose nothing.
 * Under `--locked` any change is an error.
 */
export async function update(
  task: Task,
  section: string,
  value: Json | undefined | ((current: Json | undefined) => Json | undefined),
): Promise<boolean> {
  const { locked, directories } = task.build.settings;
  const file = path(task);
  const edited = () => {
    const sections = sectionsOf(task);
    const current = sections.get(section);
    const next = typeof value === 'function' ? value(structuredClone(current)) : value;
    const changes = differences(current, next, section);
    if (changes.length === 0) return undefined;
    if (locked) {
      throw new BuildError({
        message: `${name} would have to change, which --locked forbids`,
        details: [`differs at ${listSome(changes, 5)}`],
        hint: `Run the command without --locked, then review and commit ${name}.`,
      });
    }
    return { ...Object.fromEntries(sections), [section]: next };
  };
  if (!edited()) return false;
  return exclusively(join(directories.cache, 'mutexes', sha256(file)), () => {
    const sections = edited();
    if (sections)
      writeAtomically(file, `${JSON.stringify({ version, sections: sorted(sections) }, null, 2)}\n`);
    return sections !== undefined;
  });
}

function sectionsOf(task: Task): Map<string, Json | undefined> {
  const file = path(task);
  const bytes = task.readFile(file);
  if (!bytes) return new Map();
  const { text } = decodeText(file, bytes);
  const refuse = (problem: string, at = 0, hint = 'Restore it from version control.'): never => {
    throw new BuildError({ message: `${name} ${problem}`, location: locationIn(file, text, at), hint });
  };
  let content: Json = null;
  try {
    content = JSON.parse(text) as Json;
  } catch (error) {
    const conflict = text.search(/^<{7}/m);
    if (conflict >= 0) refuse('has an unresolved merge conflict', conflict, 'Keep one side of it.');
    refuse('is not JSON', Number(/position (\d+)/.exec(errorMessage(error))?.[1] ?? 0));
  }
  if (!isObject(content) || typeof content.version !== 'number') return refuse('has no version');
  if (content.version !== version) {
    refuse(
      `has format version ${content.version}, and this Formwork reads version ${version}`,
      0,
      'Use the Formwork that wrote it.',
    );
  }
  return isObject(content.sections) ? new Map(Object.entries(content.sections)) : refuse('has no sections');
}

function isObject(value: Json | undefined): value is JsonObject {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

function sorted(value: Json | undefined): Json | undefined {
  if (Array.isArray(value)) return value.map(sorted) as Json[];
  if (!isObject(value)) return value;
  const keys = Object.keys(value).sort();
  return Object.fromEntries(keys.map((key) => [key, sorted(value[key])]));
}

function differences(a: Json | undefined, b: Json | undefined, at: string): string[] {
  if (!isObject(a) || !isObject(b)) {
    return (a === undefined) === (b === undefined) && canonicalJson(a) === canonicalJson(b) ? [] : [at];
  }
  return [...new Set([...Object.keys(a), ...Object.keys(b)])].flatMap((key) =>
    differences(a[key], b[key], `${at} > ${key}`),
  );
}
