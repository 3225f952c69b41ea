// Finds the Lua in the last comment of a source file, by the specification's table of languages.

interface Row {
  code: string;
  /** What opens a block comment, and what closes it. */
  open?: string;
  close?: string;
  /** What starts each line. */
  line?: string;
  /** Those of the three that must be in the first column. */
  anchored?: readonly ('open' | 'close' | 'line')[];
}

const lines = (code: string, ...starts: string[]): Row[] => starts.map((line) => ({ code, line }));
const block = (code: string, open: string, close: string, ...anchored: ('open' | 'close')[]): Row => ({
  code,
  open,
  close,
  anchored,
});

const rows: readonly Row[] = [
  ...lines('h', '# ', '#'),
  block('p', '(*', '*)'),
  { ...block('jd', '/*', '*/'), line: '* ' },
  block('c', '/*', '*/'),
  ...lines('s', '///', '// ', '//'),
  block('db', '--[[', '--]]'),
  ...lines('d', '-- ', '--'),
  block('hs', '{-', '-}'),
  block('tq', '"""', '"""'),
  block('tq', "'''", "'''"),
  ...lines('a', "' ", "'"),
  ...lines('dos', 'Rem ', '@REM ', ':: ', '::', 'REM ', 'rem '),
  block('pod', '=begin ', '=end ', 'open', 'close'),
  block('pod', '=for ', '=cut', 'open', 'close'),
  block('rb', '=begin', '=end', 'open', 'close'),
  block('x', '<!--', '-->'),
  ...lines('sc', '; ', ';'),
  ...lines('e', '! ', '!'),
  ...lines('sg', '      * ', '      *', '      / ', '      /').map((row): Row => ({
    ...row,
    anchored: ['line'],
  })),
  ...lines('sg', '*> ', '*>'),
  block('ps', '<#', '#>'),
  block('sh', ": <<'END'", 'END', 'close'),
];

export const languageCodes = [...new Set(rows.map(({ code }) => code))];
/** How far the marker may be from the end of the file, and the start of the comment from the marker. */
export const embeddedWindow = 16 * 1024;

export interface EmbeddedLua {
  /** The number of lines before it. */
  offset: number;
  lines: string[];
}

/** The line without its comment mark, if it has the row's. */
function uncommented({ line: mark, anchored }: Row, line: string): string | undefined {
  const text = anchored?.includes('line') ? line : line.trimStart();
  // In COBOL's seventh column, `*>` is a mark of its own.
  if (mark === undefined || !text.startsWith(mark) || (mark === '      *' && text[7] === '>'))
    return undefined;
  return text.slice(mark.length);
}

function has(row: Row, part: 'open' | 'close', line = ''): boolean {
  const mark = row[part]!;
  if (row.anchored?.includes(part)) return line.startsWith(mark);
  // A pattern such as "src/*.c" in the Lua does not open the comment.
  const isQuoted = part === 'open' && !/['"]/.test(mark);
  return (isQuoted ? line.replace(/"[^"]*"|'[^']*'/g, '') : line).includes(mark);
}

export function recognize(text: string): EmbeddedLua | undefined {
  const all = text.split('\n').map((line) => (line.endsWith('\r') ? line.slice(0, -1) : line));
  const size = (at: number) => Buffer.byteLength(all[at]!) + 1;
  const lastTwo: number[] = [];
  for (let at = all.length - 1, bytes = -1; at >= 0 && lastTwo.length < 2; at--) {
    if ((bytes += size(at)) > embeddedWindow) break;
    if (all[at]!.trim() !== '') lastTwo.push(at);
  }

  /** The nearest line above the marker that passes the test; -1 stands for the start of the file. */
  const above = (marker: number, test: (line: string | undefined) => boolean) => {
    for (let at = marker - 1, bytes = 0; at >= -1 && bytes <= embeddedWindow; at--) {
      if (test(all[at])) return at;
      if (at >= 0) bytes += size(at);
    }
    return undefined;
  };
  for (const marker of lastTwo) {
    const line = all[marker]!;
    // The whole code, or `!dk!hs` would also be read as `!dk!h`.
    const codes = [...line.matchAll(/!dk!([a-z]+)/g)].map((match) => match[1]);
    const following = marker === lastTwo[0] ? '' : all[lastTwo[0]!];
    for (const row of rows.filter(({ code }) => codes.includes(code))) {
      const closed = row.close !== undefined && (has(row, 'close', line) || has(row, 'close', following));
      let start = closed ? above(marker, (each) => has(row, 'open', each)) : undefined;
      if (start === undefined && uncommented(row, line) !== undefined)
        start = above(marker, (each) => each === undefined || uncommented(row, each) === undefined);
      if (start === undefined) continue;
      const isBare = (each: string) => each.trim() === row.line?.trim();
      const body = all
        .slice(start + 1, marker)
        .map((each) => uncommented(row, each) ?? (isBare(each) ? '' : each));
      return { offset: start + 1, lines: body };
    }
  }
  return undefined;
}
