/** Splits text as a shell does, without expanding anything: for `CFLAGS`, pkg-config's answers and response files. */
export function splitWords(text: string): string[] {
  const words = text.match(/(?:[^\s"'\\]|\\.|"(?:[^"\\]|\\.)*"|'[^']*'|["'\\])+/gs) ?? [];
  return words.map((word) =>
    word.replace(
      /\\(.)|"((?:[^"\\]|\\.)*)"|'([^']*)'/gs,
      (_, escaped?: string, double?: string, single?: string) =>
        double === undefined ? (escaped ?? single!) : double.replace(/\\(["\\$`])/g, '$1'),
    ),
  );
}

/** A response file, as gcc, clang, ld and ar read one. */
export const responseText = (words: readonly string[]) =>
  words.map((word) => `${word.replace(/[\s"'\\]/g, '\\$&') || '""'}\n`).join('');

export const distinct = <T>(items: Iterable<T>) => [...new Set(items)];

/** Options whose value may be the next word. */
const separable =
  /^(?:-[IDULBTlxuz]|-i(?:quote|system|dirafter|nclude|macros|sysroot|prefix|withprefix(?:before)?)|-M[FTQ]|--sysroot|--param|-target|-arch|-mllvm|-framework|-X\w+)$/;

/** Each option with its value: `-I x` and `-Ix` both give the text `-Ix`. */
export function optionsIn(words: readonly string[]): { text: string; words: string[] }[] {
  const options = [];
  for (let at = 0; at < words.length;) {
    const taken = words.slice(at, (at += separable.test(words[at]!) ? 2 : 1));
    options.push({ text: taken.join(''), words: taken });
  }
  return options;
}

/** The words of the options whose text matches, or with `wanted` false of those whose text does not. */
export const selectOptions = (words: readonly string[], pattern: RegExp, wanted = true) =>
  optionsIn(words).flatMap((option) => (pattern.test(option.text) === wanted ? option.words : []));

/** The first group of `pattern` in each option that matches. */
export const optionValues = (words: readonly string[], pattern: RegExp) =>
  optionsIn(words).flatMap(({ text }) => pattern.exec(text)?.[1] ?? []);
