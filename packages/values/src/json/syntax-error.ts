import { BuildError, locationIn } from '@formwork/core';
import { printParseErrorCode, visit } from 'jsonc-parser';

const problems: Record<string, [message: string, hint: string]> = {
  InvalidSymbol: [
    'this is not JSON',
    'Text and field names go in straight double quotes; comments start with //.',
  ],
  InvalidNumberFormat: ['this is not a number', 'Write digits without separators or leading zeros.'],
  PropertyNameExpected: [
    'a field name is missing',
    'Field names go in double quotes; look also for a doubled comma.',
  ],
  ValueExpected: ['a value is missing', 'Add one, or remove the comma before it.'],
  ColonExpected: ['a colon is missing', 'Put a colon after the field name.'],
  CommaExpected: ['a comma is missing before this', 'Add one. A quote inside a string is written \\".'],
  CloseBraceExpected: ['an object is never closed', 'Add the closing }.'],
  CloseBracketExpected: ['a list is never closed', 'Add the closing ].'],
  EndOfFileExpected: [
    'there is more after the end of the document',
    'Look for one closing bracket too many.',
  ],
  UnexpectedEndOfComment: ['this comment is never closed', 'Add the closing */.'],
  UnexpectedEndOfString: [
    'this string is never closed',
    'Add the closing quote; a line break is written \\n.',
  ],
  UnexpectedEndOfNumber: ['this number is cut short', 'Add the missing digits.'],
  InvalidUnicode: [
    'this string has a broken \\u escape',
    'It takes four hex digits. A backslash is written \\\\.',
  ],
  InvalidEscapeCharacter: [
    'this string has an unknown escape',
    'A backslash is written \\\\; paths can use /.',
  ],
  InvalidCharacter: ['this string has a control character', 'A tab is written \\t.'],
};

/** Says what is wrong with text that the quick parser refused. */
export function syntaxError(file: string, text: string): BuildError {
  const refuse = (message: string, hint: string, start: number, length: number) =>
    new BuildError({ message, hint, location: locationIn(file, text, start, start + length) });
  if (text.trim() === '')
    return refuse('the file is empty', 'Write a JSON object in it, or delete it.', 0, 0);

  const open: Set<string>[] = [];
  try {
    visit(
      text,
      {
        onObjectBegin: () => void open.push(new Set()),
        onObjectEnd: () => void open.pop(),
        onObjectProperty(name, start, length) {
          if (open.at(-1)!.has(name))
            throw refuse(`the field \`${name}\` is given twice`, 'Merge the two.', start, length);
          open.at(-1)!.add(name);
        },
        onError(code, start, length) {
          const invisible =
            /^\s/.test(text.slice(start, start + 1)) || /^\p{Cf}/u.test(text.slice(start, start + 2));
          const name = `U+${text.codePointAt(start)?.toString(16).toUpperCase().padStart(4, '0')}`;
          const [message, hint] = invisible
            ? [`there is an invisible character here (${name})`, 'Replace it with a plain space.']
            : (problems[printParseErrorCode(code)] ?? problems.InvalidSymbol!);
          throw refuse(message, hint, start, length);
        },
      },
      { allowTrailingComma: true },
    );
  } catch (error) {
    if (error instanceof BuildError) return error;
    throw error;
  }
  return refuse(...problems.InvalidSymbol!, 0, 1);
}
