// Reads what a file may include, without running the preprocessor. Conditions are not understood, so the answer is
// too large. It chooses what a compile is given at first; the compiler's own list then shows what that missed.

import { type Hidden, isPlainName, signsIn } from './hidden-tests.js';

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
  /** As `hidden-tests.ts` says. */
  signs: string[];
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
const wordOrOther = new RegExp(
  `${commentOrString.source}|#[ \\t]*include\\w*[ \\t]*<[^>\\n]*>|\\b_\\w*`,
  'gs',
);
const testWord = /^__has_(?:include(?:_next)?|embed)$/;
/** Before the word, where it looks for no file. */
const noTest = /\b(?:defined[\s(]*|(?:ifn?def|undef|define)\s+)$/;
const anyTest = /__has_(?:include|embed)/;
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

/** In the text of a macro, or in its arguments, even the words between `<` and `>` are expanded. */
const inMacro = /\bdefine\s+\w+\(|\b(?!(?:el)?if\b|defined\b)\w+\s*\([^)]*$/;

function isComputed(text: string, start: number, end: number, hidden?: Hidden): boolean {
  const before = text.slice(text.lastIndexOf('\n', start) + 1, start);
  const at = skipSpace(text, end);
  if (noTest.test(before) || text[at] === '"') return false;
  if (text[at] !== '<' || inMacro.test(before)) return true;
  if (!/\bdefine\b/.test(before)) return false;
  return hidden?.inPlainName || !isPlainName(text.slice(at, text.indexOf('>', at)));
}

/** Before the word of a test, in the text that `markComputedTests` gives. */
export const testMark = 'FORMWORK';

/**
 * The text with `testMark` before each `__has_include` whose name a macro gives, and with every line at its old
 * number. Undefined if it has no such test. The mark on the start of a pasted word ends up before all of that.
 */
export function markComputedTests(source: string, hidden?: Hidden): string | undefined {
  if (!hidden && !anyTest.test(source.replace(splice, ''))) return undefined;
  let owed = '';
  const text = source.replace(new RegExp(`${splice.source}|\n`, 'g'), (ending) => {
    const paid = ending === '\n' ? `${owed}\n` : '';
    owed = paid ? '' : `${owed}\n`;
    return paid;
  });
  const isMarked = (token: string, at: number) =>
    hidden?.starts.includes(token) ||
    (testWord.test(token) && isComputed(text, at, at + token.length, hidden));
  const marked = text.replace(wordOrOther, (token, at: number) =>
    isMarked(token, at) ? testMark + token : token,
  );
  return marked === text ? undefined : marked;
}

/** As `markComputedTests`, for a flag that may define a macro. */
export function markComputedInMacro(flag: string, hidden?: Hidden): string | undefined {
  const start = '#define flag() ';
  return markComputedTests(start + flag, hidden)?.slice(start.length);
}

export const signsOf = (source: string) =>
  signsIn(source.replace(splice, '').replace(commentOrString, (token) => (token[0] === '/' ? ' ' : '""')));

/** For what follows a `-D`. */
export const signsOfMacro = (macro: string) => signsOf(`#define ${macro.replace('=', ' ')}`);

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
  const testsComputed = anyTest.test(text) && markComputedTests(text) !== undefined;
  const directives = text.match(/#[ \t]*(?:define|if|elif|include[ \t]+\w).*/g) ?? [];
  return {
    names: [...names],
    computed: computed || testsComputed,
    tested: [...tested],
    testsComputed,
    signs: signsOf(source),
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
