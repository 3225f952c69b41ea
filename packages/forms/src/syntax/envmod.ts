import { BuildError, type Place } from '@formwork/core';
import { parseWord, type Word } from '@formwork/vsl';

export interface Envmod {
  operation: '+' | '-' | '<';
  name: string;
  value: Word;
  /** Of the value's text. */
  source: Place;
}

export function parseEnvmod(text: string, place: Place): Envmod {
  const refuse = (message: string, hint: string, start: number, end: number): never => {
    throw new BuildError({ message, hint, location: place(start, end) });
  };
  const forms =
    'Write +NAME=VALUE to set a variable, -NAME to remove one, or <NAME=VALUE to prepend to a path list.';
  const operation = text[0];
  if (operation !== '+' && operation !== '-' && operation !== '<')
    return refuse('an envmod starts with +, - or <', forms, 0, text.length);
  const equals = text.indexOf('=');
  if (operation === '-' ? equals >= 0 : equals < 0)
    refuse(`${operation}NAME ${operation === '-' ? 'takes no' : 'needs its'} =VALUE`, forms, 0, text.length);
  const name = text.slice(1, equals < 0 ? undefined : equals);
  if (!/^(?!\d)[ -~]+$/.test(name)) {
    refuse(
      `\`${name}\` cannot name a variable`,
      'A name is printable ASCII, and does not start with a digit.',
      1,
      1 + name.length,
    );
  }
  const source: Place = (start = 0, end = text.length) => place(equals + 1 + start, equals + 1 + end);
  return { operation, name, source, value: parseWord(equals < 0 ? '' : text.slice(equals + 1), source) };
}
