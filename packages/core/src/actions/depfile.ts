// Make's syntax, as far as compilers write it: rules of the form `TARGET...: PREREQUISITE...`.
//
//   \ and a line end   continues the rule
//   \ and a blank      is the blank; backslashes right before that are doubled
//   \#  \:  $$         are # : $
//
// Any other backslash stands for itself, as in a Windows path. rustc escapes only spaces, so a `#` starts
// a comment only at the start of a word, and a single `$` is itself.

export class DepfileSyntaxError extends Error {
  constructor(
    message: string,
    readonly line: number,
  ) {
    super(message);
  }
}

const token = /[ \t\r]+|\\\r?\n|#[^\n]*|(\n|$)|((?:[^ \t\r\n\\]+|\\[\\ \t]|\\(?!\r?\n))+)/g;
const escapes = /(?<!\\)(\\+)([ \t])|\\([#:])|\$\$/g;

const unescape = (word: string) =>
  word.replace(escapes, (_, slashes?: string, blank?: string, mark?: string) =>
    slashes ? slashes.slice(0, slashes.length >> 1) + blank! : (mark ?? '$'),
  );

/** The words after the rule's colon, or undefined if it has none. */
function prerequisitesOf(words: readonly string[]): string[] | undefined {
  // Compilers leave a colon in a name as it is, and put a blank after the one that ends the targets.
  const last = words.findIndex((word) => word.endsWith(':') && !word.endsWith('\\:'));
  if (last >= 0) return words.slice(last + 1);
  for (const [index, word] of words.entries()) {
    const colon = word.indexOf(':', /^[A-Za-z]:\\/.test(word) ? 2 : 0);
    if (colon >= 0) return [word.slice(colon + 1), ...words.slice(index + 1)].filter(Boolean);
  }
  return undefined;
}

/** The prerequisites of all the rules, each once. */
export function parseDepfile(text: string): string[] {
  const refuse = (problem: string, offset: number): never => {
    throw new DepfileSyntaxError(problem, text.slice(0, offset).split('\n').length);
  };
  if (text.includes('\0')) refuse('it holds a NUL byte', text.indexOf('\0'));
  const paths = new Set<string>();
  let words: string[] = [];
  let start = 0;
  for (const { 1: end, 2: word, index } of text.matchAll(token)) {
    if (word !== undefined && words.push(word) === 1) start = index;
    if (end === undefined || words.length === 0) continue;
    for (const each of prerequisitesOf(words) ?? refuse('a rule has no colon', start))
      paths.add(unescape(each));
    words = [];
  }
  return [...paths];
}
