// Reads what a file may include, without running the preprocessor. Conditions are not understood, so the answer is
// too large. It chooses what a compile is given at first; the compiler's own list then shows what that missed.

/** Names are bytes, one in each character. */
export type Includes = {
  /** In directives and `__has_include`s. */
  names: string[];
  /** A macro gives some name, which only the preprocessor can tell. */
  computed: boolean;
  /** Those of `names` in a `__has_include`. No compiler reports one that it did not find. */
  tested: string[];
  /** A macro gives the name in a `__has_include`. */
  testsComputed: boolean;
  /** What looks like a header's name in the other directives, and so may be what a macro gives. */
  mentioned: string[];
  /** In the assembler's `.include` and `.incbin`, which no compiler reports. */
  assembled: string[];
};

const space = /[ \t\f\v(]*/y;
const quotedName = /"([^"\n]+)"|<([^>\n]+)>/y;
/** What may come before the word of a directive: any spelling of `#`, or the end of a comment. */
const directiveStart = /(?:#|%:|\?\?=|\*\/)[ \t\f\v]*$/;
const commentOrString = /\/\*.*?\*\/|\/\/[^\n]*|"(?:[^"\\\n]|\\.)*"|'(?:[^'\\\n]|\\.)*'/gs;
/** Uses of the word that look for no file, and those with a plain name. */
const plainTest =
  /\b(?:defined[\s(]*|(?:ifn?def|undef|define)\s+)__has_(?:include|embed)\w*|__has_(?:include|embed)\w*\s*\(\s*["<]/g;

function skipSpace(text: string, from: number): number {
  for (let at = from; ;) {
    space.lastIndex = at;
    at += space.exec(text)![0].length;
    const close = text.startsWith('/*', at) ? text.indexOf('*/', at + 2) : -1;
    if (close < 0) return at;
    at = close + 2;
  }
}

/** What looks like a header's name: `"a.h"`, `<a>`, or `a.h` for a macro to put in quotes. */
export function mentionsIn(text: string): string[] {
  const found = text.matchAll(
    /"([^"\s%\\]+\.\w+)"|<([\w./+-]+)>|(?<![\w./+-])([\w./+-]+\.(?:h\w*|H|inc|def))\b/g,
  );
  return [...found].map((match) => (match[1] ?? match[2] ?? match[3])!);
}

function testsByMacro(text: string): boolean {
  if (!/__has_(?:include|embed)/.test(text)) return false;
  const code = text.replace(commentOrString, (token) => (token.startsWith('/') ? ' ' : '""'));
  return /\b__has_(?:include|embed)/.test(code.replace(plainTest, ''));
}

export function findIncludes(source: string): Includes {
  const text = source.replace(/(?:\\|\?\?\/)[ \t]*\r?\n/g, '');
  const [names, tested] = [new Set<string>(), new Set<string>()];
  let computed = false;
  for (const { 0: word, index } of text.matchAll(/(?:include|import|embed)(?:_next)?/g)) {
    const at = skipSpace(text, index + word.length);
    quotedName.lastIndex = at;
    const [, inQuotes, inBrackets] = quotedName.exec(text) ?? [];
    const name = inQuotes ?? inBrackets;
    if (name !== undefined) {
      names.add(name);
      if (text.endsWith('__has_', index)) tested.add(name);
    } else if (at > index + word.length && /[^\s!-#%-@]/.test(text.charAt(at))) {
      const before = text.slice(text.lastIndexOf('\n', index) + 1, index);
      computed ||= directiveStart.test(before);
    }
  }
  const testsComputed = testsByMacro(text);
  const directives = text.match(/#[ \t]*(?:define|if|elif|include[ \t]+\w).*/g) ?? [];
  return {
    names: [...names],
    computed: computed || testsComputed,
    tested: [...tested],
    testsComputed,
    mentioned: [...new Set(directives.flatMap(mentionsIn))],
    assembled: [...text.matchAll(/\.inc(?:bin|lude)\s+\\?"([^"\\\n]+)/g)].map((match) => match[1]!),
  };
}

/** As `findIncludes`, with the names as text. */
export function includesOf(bytes: Buffer): Includes {
  const found = findIncludes(bytes.toString('latin1'));
  const decoded = (names: string[]) =>
    names.filter((name) => !name.includes('\0')).map((name) => Buffer.from(name, 'latin1').toString());
  return {
    ...found,
    names: decoded(found.names),
    tested: decoded(found.tested),
    mentioned: decoded(found.mentioned),
    assembled: decoded(found.assembled),
  };
}
