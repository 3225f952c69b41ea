import { BuildError, didYouMean, laterDialect, type Place } from '@formwork/core';
import { literalText, type Range, type Word } from '@formwork/vsl';

export const verbs = [
  'get-object',
  'install-object',
  'enter-object',
  'post-object',
  'get-asset',
  'get-bundle',
] as const;
export type Verb = (typeof verbs)[number];

/** A command's words by their meaning, not yet evaluated. */
export interface ShellCommand {
  verb: Verb;
  id: Word;
  slot?: Word;
  path?: Word;
  file?: Word;
  directory?: Word;
  strip?: Word;
  member?: Word;
  executables: Word[];
  excludes: Word[];
  document: Word[];
  /** `--path=absnative` or `--path=absunix` */
  absolute: boolean;
  /** Of the text that the words were parsed from. */
  source: Place | undefined;
  range: Range;
}

const fields = {
  s: 'slot',
  p: 'path',
  f: 'file',
  d: 'directory',
  n: 'strip',
  m: 'member',
  e: 'executables',
  x: 'excludes',
} as const;
type Letter = keyof typeof fields;

const objectUsage = 'ID -s SLOT [-f FILE | -d DIR] [-n STRIP] [-m MEMBER] [-e GLOB] [-x GLOB]';
export const grammar: Record<Verb, { letters: string; usage: string }> = {
  'get-object': { letters: 'sfdnmex', usage: objectUsage },
  'install-object': {
    letters: 'sfdnmex',
    usage: objectUsage.replace('[-f FILE | -d DIR]', '(-f FILE | -d DIR)'),
  },
  'enter-object': { letters: 's', usage: 'ID -s SLOT [-- NAME=VALUE ...]' },
  'post-object': {
    letters: 'sfdnmex',
    usage: `${objectUsage.replace('-s SLOT', '[-s SLOT]')} [--] [NAME=VALUE ...]`,
  },
  'get-asset': {
    letters: 'pfdnmex',
    usage: 'ID [-p] PATH [-f FILE | -d DIR] [-n STRIP] [-m MEMBER] [-e GLOB] [-x GLOB]',
  },
  'get-bundle': { letters: 'fdnex', usage: 'ID [-f FILE | -d DIR] [-n STRIP] [-e GLOB] [-x GLOB]' },
};

/** A relative path has forward slashes everywhere, and an absolute one is spelled by the executor. */
const pathStyles = ['rel', 'relnative', 'relunix', 'absnative', 'absunix'];

export const placeOf =
  (source: Place | undefined, { start, end }: Range): Place =>
  () =>
    source?.(start, end);

const startOf = ({ parts: [first] }: Word) => (first?.type === 'literal' ? first.text : '');

/** `-e*.sh` without its `-e`. */
function joinedValue(word: Word): Word {
  const [first, ...rest] = word.parts;
  const text = startOf(word).slice(2);
  return {
    ...word,
    start: word.start + 2,
    parts: text ? [{ ...first!, type: 'literal', text }, ...rest] : rest,
  };
}

export interface Dialect {
  /** Other names for the commands. */
  aliases?: Readonly<Record<string, string>> | undefined;
  /** Commands that extensions add, for suggestions. */
  others?: readonly string[];
}

export function readCommand(
  words: readonly Word[],
  source: Place | undefined,
  dialect: Dialect = {},
): ShellCommand {
  const range = { start: words[0]?.start ?? 0, end: words.at(-1)?.end ?? 0 };
  const refuse = (message: string, at: Range, hint: string): never => {
    throw new BuildError({ message, hint, location: placeOf(source, at)() });
  };
  let next = 0;
  let absolute = false;
  for (; words[next] && startOf(words[next]!).startsWith('-'); next++) {
    const [option, style] = /^--path=(.*)/s.exec(startOf(words[next]!)) ?? [];
    if (style === undefined) continue;
    if (!pathStyles.includes(style)) {
      const hint = didYouMean(style, pathStyles) ?? `Use one of: ${pathStyles.join(', ')}.`;
      refuse(`${option} is no kind of path`, words[next]!, hint);
    }
    absolute = style.startsWith('abs');
  }
  const first = words[next++] ?? refuse('a command is missing', range, 'Start with one such as get-asset.');
  const written = literalText(first) ?? '';
  const verb = (
    dialect.aliases && Object.hasOwn(dialect.aliases, written) ? dialect.aliases[written] : written
  ) as Verb;
  if (!verbs.includes(verb)) {
    if (written === 'run-function')
      throw new BuildError(laterDialect(`\`${written}\``, 'Use post-object.', placeOf(source, first)()));
    const known = [...verbs, ...(dialect.others ?? [])];
    const hint = `The commands are ${known.join(', ')}. To pass $( on to a shell, write \`$(.`;
    refuse(`\`${written}\` is not a value shell command`, first, didYouMean(written, known) ?? hint);
  }

  const { letters, usage } = grammar[verb];
  const misuse = (message: string, at: Range) => refuse(message, at, `Usage: ${written} ${usage}`);
  const found: Partial<ShellCommand> & Pick<ShellCommand, 'executables' | 'excludes' | 'document'> = {
    executables: [],
    excludes: [],
    document: [],
  };
  const takesDocument = verb.endsWith('-object');
  for (let word = words[next++]; word; word = words[next++]) {
    const text = startOf(word);
    if (takesDocument && literalText(word) === '--') {
      found.document.push(...words.slice(next));
      break;
    } else if (text.length > 1 && text.startsWith('-')) {
      if (!letters.includes(text[1]!)) {
        if (text.startsWith('--'))
          refuse(`${written} has no option ${text}`, word, `Usage: ${written} ${usage}`);
        misuse(`${written} has no option ${text}`, word);
      }
      const field = fields[text[1] as Letter];
      const joined = text.length > 2 || word.parts.length > 1;
      const value = joined ? joinedValue(word) : (words[next++] ?? misuse(`${text} needs a value`, word));
      if (field === 'executables' || field === 'excludes') found[field].push(value);
      else if (found[field]) misuse(`${text.slice(0, 2)} is given twice`, word);
      else found[field] = value;
    } else if (!found.id) found.id = word;
    else if (verb === 'get-asset' && !found.path) found.path = word;
    else if (takesDocument && literalText(word)?.includes('=') !== false) found.document.push(word);
    else misuse(`${written} does not expect this word`, word);
  }
  if (!found.id) misuse(`${written} needs an id`, range);
  if (verb === 'get-asset' && !found.path) misuse(`${written} needs the asset's path`, range);
  if (takesDocument && verb !== 'post-object' && !found.slot) misuse(`${written} needs -s SLOT`, range);
  if (found.file && found.directory) misuse('-f and -d cannot be used together', found.directory);
  return Object.assign(found, { verb, absolute, source, range }) as ShellCommand;
}
