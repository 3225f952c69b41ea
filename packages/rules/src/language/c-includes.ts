// Finds what a C or C++ file can include, without running the preprocessor. Conditions, comments and strings
// are not understood, so the answer is too large and never too small.

export interface Includes {
  /** As bytes, one in each character. */
  names: string[];
  /** A macro gives some name, which only the preprocessor can tell. */
  computed: boolean;
}

const space = /[ \t\f\v(]*/y;
const quotedName = /"([^"\n]+)"|<([^>\n]+)>/y;
/** How far back to look for the `#` of a directive. */
const lookBehind = 200;

function skipSpace(text: string, from: number): number {
  for (let at = from; ;) {
    space.lastIndex = at;
    at += space.exec(text)![0].length;
    const close = text.startsWith('/*', at) ? text.indexOf('*/', at + 2) : -1;
    if (close < 0) return at;
    at = close + 2;
  }
}

/** The names in the text's directives and `__has_include`s. */
export function findIncludes(source: string): Includes {
  const text = source.replace(/\\\r?\n/g, '');
  const found: Includes = { names: [], computed: false };
  for (const word of ['include', 'import', 'embed']) {
    for (let first = text.indexOf(word); first >= 0; first = text.indexOf(word, first + word.length)) {
      const end = first + word.length;
      const at = skipSpace(text, text.startsWith('_next', end) ? end + '_next'.length : end);
      quotedName.lastIndex = at;
      const [, inQuotes, inBrackets] = quotedName.exec(text) ?? [];
      const name = inQuotes ?? inBrackets;
      if (name !== undefined) found.names.push(name);
      else if (at > end && /[A-Za-z_]/.test(text.charAt(at))) {
        const before = text.slice(Math.max(0, first - lookBehind), first).replace(/\/\*.*?\*\//gs, '');
        found.computed ||= /(?:^|[\r\n/])[ \t]*#[ \t]*$|__has_$/.test(before);
      }
    }
  }
  return found;
}
