// All that `go list` reads of a Go file is its start, up to the last import, and its `//go:embed` lines. It is given
// only that, so an edit below the imports does not make it run again.

export interface Outline {
  /** The start is as in the file, byte for byte, so that the positions in errors are right. */
  bytes: Buffer;
  packageName: string | undefined;
  imports: string[];
  /** The C above `import "C"`. */
  preamble: string;
  /** It has an `//export`, so its preamble is also part of `_cgo_export.h`. */
  exports: boolean;
}

interface Token {
  text: string;
  end: number;
  /** The comments right above it. */
  doc: string;
}

// Over latin1, in which every byte of a letter outside ASCII is one character.
const lexeme = /([ \t\r\n;]+)|\/\/([^\n]*)|\/\*(.*?)\*\/|"(?:[^"\\\n]|\\.)*"|`[^`]*`|[\w\x80-\xff]+|./gsy;
const byteOrderMark = '\xef\xbb\xbf';
const isName = (text: string) => /^[\w\x80-\xff]/.test(text);
const isString = (text: string) => /^["`]./s.test(text);
const decoded = (text: string) => Buffer.from(text, 'latin1').toString();

function tokensOf(source: string): () => Token {
  const pattern = new RegExp(lexeme);
  pattern.lastIndex = source.startsWith(byteOrderMark) ? byteOrderMark.length : 0;
  return () => {
    let doc = '';
    for (let match; pattern.lastIndex < source.length && (match = pattern.exec(source));) {
      const [text, space, line, block] = match;
      if (space !== undefined) doc = /\n.*\n/s.test(space) ? '' : doc;
      else if ((line ?? block) !== undefined) doc += `${line ?? block}\n`;
      else return { text, end: pattern.lastIndex, doc };
    }
    return { text: '', end: source.length, doc };
  };
}

/** A start that is not Go's is kept whole, for Go to report. */
export function outlineOf(bytes: Buffer): Outline {
  const source = bytes.toString('latin1');
  const next = tokensOf(source);
  const outline: Outline = { bytes, packageName: undefined, imports: [], preamble: '', exports: false };
  const takeImport = (first: Token, doc: string): Token | undefined => {
    const path = first.text === '.' || isName(first.text) ? next() : first;
    if (!isString(path.text)) return undefined;
    const name = decoded(path.text.slice(1, -1));
    outline.imports.push(name);
    if (name === 'C') outline.preamble += decoded(first.doc || doc).replace(/^[ \t]*#cgo\s.*/gm, '');
    return path;
  };

  if (next().text !== 'package') return outline;
  let last: Token | undefined = next();
  if (!isName(last.text)) return outline;
  outline.packageName = decoded(last.text);
  for (let keyword = next(); keyword.text === 'import'; keyword = next()) {
    last = next();
    if (last.text !== '(') last = takeImport(last, keyword.doc);
    else for (last = next(); last && last.text !== ')';) last = takeImport(last, keyword.doc) && next();
    if (!last) return outline;
  }
  const rest = source.slice(last.end);
  // One within a string or a comment only adds a pattern too many.
  const embeds = outline.imports.includes('embed') ? (rest.match(/\/\/go:embed[ \t][^\n]*/g) ?? []) : [];
  // Go looks for the directives only after a declaration has begun.
  const tail = embeds.length > 0 ? ['var _ int', ...embeds] : [];
  outline.bytes = Buffer.from([source.slice(0, last.end), ...tail, ''].join('\n'), 'latin1');
  outline.exports = outline.imports.includes('C') && rest.includes('\n//export ');
  return outline;
}

/**
 * Whether Go would take the file for any machine and tags, and want nothing of it but its imports. Only a name with
 * `_` can say otherwise, or a directive, or one of two imports.
 */
export function isPlain(name: string, { bytes, packageName, imports }: Outline): boolean {
  const isOrdinary = (path: string) => /^\w[\w./~+-]*$/.test(path) && path !== 'C' && path !== 'embed';
  return (
    !name.includes('_') &&
    packageName !== undefined &&
    packageName !== 'documentation' &&
    imports.every(isOrdinary) &&
    !/\bgo:|\+build/.test(bytes.toString('latin1'))
  );
}

/** The outline of a plain file of the same package that imports just these. */
export function importing(outline: Outline, imports: string[]): Outline {
  const lines = [`package ${outline.packageName}`, ...imports.map((path) => `import _ "${path}"`), ''];
  return { ...outline, bytes: Buffer.from(lines.join('\n')), imports };
}
