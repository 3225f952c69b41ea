// What `run` and `lua` share with the usual Lua interpreter: -e, -l, -i and the table `arg`.
import { didYouMean, UsageError } from '@formwork/core';
import type { Session } from '../runtime/session.js';
import { sourceOf } from '../runtime/source.js';
import { Table, toBytes } from '../language/wire.js';

export interface InterpreterOptions {
  /** Each -e and -l, in order. */
  preludes: { option: string; text: string }[];
  flags: Set<string>;
  /** The script, if there is one, and its arguments. */
  rest: readonly string[];
  arg: Table;
}

export function readOptions(
  command: string,
  usage: string,
  known: readonly string[],
  words: readonly string[],
): InterpreterOptions {
  const preludes: InterpreterOptions['preludes'] = [];
  const flags = new Set<string>();
  const refuse = (message: string, hint?: string): never => {
    throw new UsageError({ message, hint: hint ?? `Usage: formwork ${command} ${usage}` });
  };
  let at = 0;
  while (/^-./.test(words[at] ?? '')) {
    const word = words[at++]!;
    if (word === '--') break;
    const option = word.slice(0, 2);
    if (option === '-e' || option === '-l')
      preludes.push({ option, text: word.slice(2) || (words[at++] ?? refuse(`${option} needs a value`)) });
    else if (known.includes(word)) flags.add(word);
    else refuse(`${command} has no option ${word}`, word.length > 2 ? didYouMean(word, known) : undefined);
  }
  // The script is arg[0]; with no script, the interpreter is.
  const all = [`formwork ${command}`, ...words];
  const zero = at < words.length ? at + 1 : 0;
  return {
    preludes,
    flags,
    rest: words.slice(at),
    arg: new Table(all.map((word, i) => [i - zero, toBytes(word)])),
  };
}

/** Sets `arg`, then runs each -e and -l. */
export async function applyOptions(session: Session, { preludes, arg }: InterpreterOptions): Promise<void> {
  const describe = (text: string) => sourceOf('<command line>', '(command line)', text);
  await session.request(describe(''), 'set', 'arg', arg);
  for (const { option, text } of preludes) {
    const source = describe(text);
    if (option === '-e') {
      await session.request(source, 'execute', session.interpreter.keyOf(source, true));
      continue;
    }
    const [, global, name, version] = /^(?:(\w+)=)?([\w.]+)(?:@(.+))?$/.exec(text) ?? [];
    if (name === undefined)
      throw new UsageError({
        message: `-l cannot load \`${text}\``,
        hint: 'Write -l json, or -l [NAME=]MODULE@VERSION.',
      });
    await session.request(
      source,
      'import',
      global ?? name.split('.').at(-1),
      name,
      version && toBytes(version),
    );
  }
}
