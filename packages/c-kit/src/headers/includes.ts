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
const testOrOther = new RegExp(`${commentOrString.source}|\\b__has_(?:include(?:_next)?|embed)\\b`, 'gs');
/** Before the word, where it looks for no file. */
const noTest = /\b(?:defined[\s(]*|(?:ifn?def|undef|define)\s+)$/;
const splice = /(?:\\|\?\?\/)[ \t]*\r?\n/g;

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

/**
 * In the text of a macro, or in its arguments, even the words between `<` and `>` are expanded. A macro without
 * parameters is let pass: libstdc++ has one, and every C++ source would pay for it.
 */
const inMacro = /\bdefine\s+\w+\(|\b(?!(?:el)?if\b|defined\b)\w+\s*\([^)]*$/;

function isComputed(text: string, start: number, end: number): boolean {
  const before = text.slice(text.lastIndexOf('\n', start) + 1, start);
  const first = text[skipSpace(text, end)];
  return !noTest.test(before) && first !== '"' && (first !== '<' || inMacro.test(before));
}

/** Before the word of a test, in the text that `markComputedTests` gives. */
export const testMark = 'FORMWORK';

/**
 * The text with `testMark` before each `__has_include` whose name a macro gives, and with every line at its old
 * number. Undefined if it has no such test.
 */
export function markComputedTests(source: string): string | undefined {
  if (!/__has_(?:include|embed)/.test(source.replace(splice, ''))) return undefined;
  let owed = '';
  const text = source.replace(new RegExp(`${splice.source}|\n`, 'g'), (ending) => {
    const paid = ending === '\n' ? `${owed}\n` : '';
    owed = paid ? '' : `${owed}\n`;
    return paid;
  });
  const marked = text.replace(testOrOther, (token, at: number) =>
    token.startsWith('__has_') && isComputed(text, at, at + token.length) ? testMark + token : token,
  );
  return marked === text ? undefined : marked;
}

/** As `markComputedTests`, for a flag that may define a macro. */
export function markComputedInMacro(flag: string): string | undefined {
  const start = '#define flag() ';
  return markComputedTests(start + flag)?.slice(start.length);
}

export function findIncludes(source: string): Includes {
  const text = source.replace(splice, '');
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
  const testsComputed = markComputedTests(text) !== undefined;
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
