export class LuaSyntaxError extends Error {
  constructor(
    message: string,
    readonly start: number,
    readonly end: number,
  ) {
    super(message);
  }
}

export interface Token {
  /** `<name>`, `<number>`, `<string>`, `<eof>`, or else the keyword or symbol itself. */
  kind: string;
  start: number;
  end: number;
}

const keywords = new Set(
  'and break do else elseif end false for function goto if in local nil not or repeat return then true until while'.split(
    ' ',
  ),
);
const space = /[ \t-\r]*/y;
const restOfLine = /[^\r\n]*/y;
const word = /\w*/y;
const decimal = /(?:[eE][+-]|[\w.])*/y;
const hexadecimal = /(?:[pP][+-]|[\w.])*/y;
const longBracket = /\[=*\[/y;
const symbol = /\.\.\.?|[=~<>]=|<<|>>|\/\/|::|[-+*/%^#&~|<>=(){}[\];:,.]/y;
const stringStop = /["'\\\r\n]/g;

/** Reads Lua one token at a time. */
export class Lexer {
  private at = 0;

  constructor(private readonly source: string) {}

  private take(pattern: RegExp): boolean {
    pattern.lastIndex = this.at;
    const found = pattern.test(this.source);
    if (found) this.at = pattern.lastIndex;
    return found;
  }

  next(): Token {
    for (this.take(space); this.source.startsWith('--', this.at); this.take(space)) {
      this.at += 2;
      if (!this.long('comment')) this.take(restOfLine);
    }
    const start = this.at;
    return { kind: this.scan(), start, end: this.at };
  }

  private scan(): string {
    const { source, at: start } = this;
    const first = source[start];
    if (first === undefined) return '<eof>';
    if ((first >= 'a' && first <= 'z') || (first >= 'A' && first <= 'Z') || first === '_') {
      this.take(word);
      const name = source.slice(start, this.at);
      return keywords.has(name) ? name : '<name>';
    }
    const digit = first === '.' ? (source[start + 1] ?? '') : first;
    if (digit >= '0' && digit <= '9') {
      this.take(/^0x/i.test(source.slice(start, start + 2)) ? hexadecimal : decimal);
      return '<number>';
    }
    if (first === '"' || first === "'") return this.quoted(first);
    if (first === '[' && this.long('string')) return '<string>';
    if (this.take(symbol)) return source.slice(start, this.at);
    const hint = source.startsWith('!=', start) ? '; Lua writes ~= for "not equal"' : '';
    const code = source.codePointAt(start)!;
    const character = String.fromCodePoint(code);
    // A no-break space, as text copied from a web page has, looks like any other.
    const shown = /[\p{Z}\p{C}]/u.test(character)
      ? `U+${code.toString(16).toUpperCase().padStart(4, '0')}`
      : `'${character}'`;
    throw new LuaSyntaxError(`unexpected character ${shown}${hint}`, start, start + character.length);
  }

  private quoted(quote: string): string {
    const start = this.at++;
    while (this.take(stringStop)) {
      const stop = this.source[this.at - 1];
      if (stop === quote) return '<string>';
      if (stop === '\r' || stop === '\n') break;
      if (stop !== '\\') continue;
      const escaped = this.source[this.at++];
      if (escaped === 'z') this.take(space);
      else if (escaped === '\r' && this.source[this.at] === '\n') this.at++;
    }
    throw new LuaSyntaxError('unfinished string', start, start + 1);
  }

  private long(what: string): boolean {
    const start = this.at;
    if (!this.take(longBracket)) return false;
    const closer = this.source.slice(start, this.at).replaceAll('[', ']');
    const end = this.source.indexOf(closer, this.at);
    if (end < 0) throw new LuaSyntaxError(`unfinished long ${what} near <eof>`, start, this.at);
    this.at = end + closer.length;
    return true;
  }
}
