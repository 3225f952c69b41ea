// Two kinds of `__has_include` cannot be read from any one file, yet leave signs in the directives of several:
//
// - The word is pasted together. Then each of its pieces is an argument, or an operand of `##`, somewhere.
// - A macro without parameters has `<dir/name.h>` in it, and `dir`, in lower case, is a macro too. Taking every such test for one
//   with a computed name would slow each C++ source, since libstdc++ has one.

/** What follows a sign's first letter. */
const Sign = {
  /** A piece that a paste may add to, or add to another, or both. */
  first: '[',
  last: ']',
  middle: '-',
  /** A word between those brackets. */
  word: '<',
  /** A macro in lower case. */
  macro: '=',
} as const;

const operators = ['__has_include', '__has_include_next', '__has_embed'];
const allOperators = operators.join(' ');
const directive = /^[ \t\f\v]*(?:#|%:|\?\?=)[ \t\f\v]*(?:define\s+(\w+)(\([^)]*\))?|(?:el)?if\b)(.*)/gm;
const plainTest = /__has_(?:include(?:_next)?|embed)\s*\(\s*<([^>]*)>/g;
/** A word beside the piece may be a macro that gives nothing. */
const pasteBefore = /(?:^|[(,)\w]|##|%:%:)\s*$/;
const pasteAfter = /^\s*(?:$|[),\w]|##|%:%:)/;
const isLowerCase = (word: string) => /^[a-z][a-z\d_]*$/.test(word);
/** Compilers define these by themselves. */
const predefined = /^(?:linux|unix|i386|sun|sparc|mips|powerpc|vector|pixel|bool|mc68\d+)$/;

const wordsIn = (name: string) => name.match(/\b[A-Za-z_]\w*|\(/g) ?? [];

/** Whether the signs would show a macro among the words of this header's name. */
export const isPlainName = (name: string) =>
  wordsIn(name).every((word) => isLowerCase(word) && !predefined.test(word));

/** `code` has no comments, strings or line splices. */
export function signsIn(code: string): string[] {
  const signs = new Set<string>();
  for (const [, name, parameters, body] of code.matchAll(directive) as Iterable<(string | undefined)[]>) {
    if (name && !parameters) {
      if (isLowerCase(name)) signs.add(Sign.macro + name);
      for (const [, inside] of body!.matchAll(plainTest))
        for (const word of wordsIn(inside!)) signs.add(Sign.word + word);
    }
    for (const { 0: piece, index } of body!.matchAll(/\b[_a-ehilmnstux]+\b/g)) {
      if (!allOperators.includes(piece) || parameters?.split(/\W+/).includes(piece)) continue;
      const isFirst = pasteAfter.test(body!.slice(index + piece.length));
      const isLast = pasteBefore.test(body!.slice(Math.max(0, index - 80), index));
      if (isFirst) signs.add(Sign.first + piece);
      if (isLast) signs.add(Sign.last + piece);
      if (isFirst && isLast) signs.add(Sign.middle + piece);
    }
  }
  return [...signs];
}

/** Whether pieces can be added to the first `length` letters of the operator until it is whole. */
function canFinish(signs: ReadonlySet<string>, operator: string, length: number): boolean {
  const reached = new Set([length]);
  for (const from of reached) {
    if (signs.has(Sign.last + operator.slice(from))) return true;
    for (let to = from + 1; to < operator.length; to++)
      if (signs.has(Sign.middle + operator.slice(from, to))) reached.add(to);
  }
  return false;
}

/** What may hide a test. It need not: the signs are of every branch, and of unrelated macros. */
export interface Hidden {
  /** The first pieces of a pasted word. */
  starts: string[];
  /** A macro may give a word of a name that `isPlainName`. */
  inPlainName: boolean;
}

/** Given the signs of all that a compile read. */
export function hiddenBy(signs: ReadonlySet<string>): Hidden | undefined {
  const starts = new Set<string>();
  let inPlainName = false;
  for (const sign of signs) {
    const rest = sign.slice(1);
    const isStartOf = (operator: string) =>
      operator.startsWith(rest) && canFinish(signs, operator, rest.length);
    if (sign[0] === Sign.first && operators.some(isStartOf)) starts.add(rest);
    inPlainName ||= sign[0] === Sign.word && signs.has(Sign.macro + rest);
  }
  return starts.size > 0 || inPlainName ? { starts: [...starts].sort(), inPlainName } : undefined;
}
