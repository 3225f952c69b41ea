// Rewrites a script so that every runtime computes the same with it. Scripts have one number type, while
// Lua also has integers, of 32 bits on one runtime and 64 on another, and joins 5.0 to a string as "5.0".
// So arithmetic is forced into floats, and the operators that would still differ become calls into the
// prelude. Every token stays on its line. Parsing here also gives syntax errors a column.
import { Lexer, LuaSyntaxError, type Token } from './lexer.js';
import { maxNesting } from './limits.js';
import { parseNumber } from './number.js';

const [operand, length, operate, identity] = ['__operand', '__length', '__operate', '__identity'];
const header = `local ${operand},${length},${operate},${identity}=... return function(_ENV) return function(...) `;

const levels = [
  'or',
  'and',
  '< > <= >= ~= ==',
  '|',
  '~',
  '&',
  '<< >>',
  '..',
  '+ -',
  '* / // %',
  'unary',
  '^',
];
const precedence = new Map(levels.flatMap((level, i) => level.split(' ').map((name) => [name, i + 1])));
const arithmetic = new Set(['+', '-', '*', '//', '%']);
const calledOperators = new Set(['^', '|', '~', '&', '<<', '>>']);
const blockEnds = new Set(['<eof>', 'end', 'else', 'elseif', 'until']);
/** A tail call to one of these would leave no trace of the line that an error in it belongs to. */
const libraryCall = /^(?:assert|error|json|math|request|require|string|stringdk|table)\b/;

interface Piece extends Token {
  before: string;
  /** In place of the token's own text. */
  text: string | undefined;
  after: string;
}

interface Expression {
  first: Piece;
  last: Piece;
  kind: 'float' | 'string' | 'variable' | 'call' | 'other';
}

class Translator {
  private readonly lexer: Lexer;
  private readonly pieces: Piece[] = [];
  private token: Piece;
  private ahead: Piece | undefined;
  private depth = 0;

  constructor(private readonly source: string) {
    this.lexer = new Lexer(source);
    this.token = this.read();
  }

  translate(): string {
    this.block();
    this.expect('<eof>');
    let [out, at] = [header, 0];
    for (const { before, text, after, start, end } of this.pieces) {
      if (!before && !after && text === undefined) continue;
      out += this.source.slice(at, start) + before + (text ?? this.source.slice(start, end)) + after;
      at = end;
    }
    return `${out}${this.source.slice(at)}\nend end`;
  }

  private read(): Piece {
    const { kind, start, end } = this.lexer.next();
    return { kind, start, end, before: '', text: undefined, after: '' };
  }

  private advance(): Piece {
    const piece = this.token;
    this.pieces.push(piece);
    this.token = this.ahead ?? this.read();
    this.ahead = undefined;
    return piece;
  }

  private fail(problem: string, { kind, start, end }: Piece = this.token): never {
    const near = kind === '<eof>' ? kind : `'${this.source.slice(start, Math.min(end, start + 40))}'`;
    throw new LuaSyntaxError(`${problem} near ${near}`, start, end);
  }

  private at(kind: string): boolean {
    return this.token.kind === kind;
  }

  private accept(kind: string): Piece | undefined {
    return this.at(kind) ? this.advance() : undefined;
  }

  private expect(kind: string, opener?: Piece): Piece {
    if (this.at(kind)) return this.advance();
    const line = opener && this.source.slice(0, opener.start).split('\n').length;
    const closing = opener ? ` (to close '${opener.kind}' at line ${line})` : '';
    return this.fail(`${kind.startsWith('<') ? kind : `'${kind}'`} expected${closing}`);
  }

  private enter(): void {
    if (++this.depth > maxNesting) this.fail(`the script nests more than ${maxNesting} deep`);
  }

  private block(): void {
    this.enter();
    while (!blockEnds.has(this.token.kind) && !this.at('return')) this.statement();
    if (this.accept('return')) {
      const results = blockEnds.has(this.token.kind) || this.at(';') ? [] : this.expressions();
      const call = results.length === 1 && results[0]!.kind === 'call' ? results[0] : undefined;
      if (call && libraryCall.test(this.source.slice(call.first.start, call.first.end)))
        this.wrap(call, identity);
      this.accept(';');
    }
    this.depth--;
  }

  private body(opener: Piece): void {
    this.block();
    this.expect('end', opener);
  }

  private statement(): void {
    if (this.at('<name>') || this.at('(')) return this.assignment();
    const first = this.advance();
    switch (first.kind) {
      case ';':
      case 'break':
        return;
      case 'goto':
        return void this.expect('<name>');
      case '::':
        this.expect('<name>');
        return void this.expect('::');
      case 'do':
        return this.body(first);
      case 'while':
        this.expression();
        this.expect('do');
        return this.body(first);
      case 'repeat':
        this.block();
        this.expect('until', first);
        return void this.expression();
      case 'if':
        do {
          this.expression();
          this.expect('then');
          this.block();
        } while (this.accept('elseif'));
        if (this.accept('else')) this.block();
        return void this.expect('end', first);
      case 'for':
        return this.loop(first);
      case 'function':
        do this.expect('<name>');
        while (this.accept('.'));
        if (this.accept(':')) this.expect('<name>');
        return this.parameters(first);
      case 'local':
        return this.local();
      default:
        this.fail('unexpected symbol', first);
    }
  }

  private assignment(): void {
    let target = this.suffixed();
    if (target.kind === 'call' && !this.at('=') && !this.at(',')) return;
    for (; target.kind === 'variable' && this.accept(','); target = this.suffixed());
    if (target.kind !== 'variable' || !this.accept('=')) this.fail('syntax error');
    this.expressions();
  }

  private loop(first: Piece): void {
    do this.expect('<name>');
    while (this.accept(','));
    const counts = this.accept('=');
    if (!counts) this.expect('in');
    const start = this.expressions()[0]!;
    if (counts && start.kind !== 'float') this.wrap(start, '1.0*');
    this.expect('do');
    this.body(first);
  }

  private local(): void {
    const keyword = this.accept('function');
    do {
      this.expect('<name>');
      if (keyword) return this.parameters(keyword);
      // Lua 5.3 has no attributes.
      if (this.at('<')) {
        const attribute = [this.advance(), this.expect('<name>'), this.expect('>')];
        const name = attribute[1]!;
        if (this.source.slice(name.start, name.end) !== 'const') this.fail('unsupported attribute', name);
        for (const piece of attribute) piece.text = ' ';
      }
    } while (this.accept(','));
    if (this.accept('=')) this.expressions();
  }

  private parameters(keyword: Piece): void {
    this.expect('(');
    if (!this.at(')')) while (!this.accept('...') && this.expect('<name>') && this.accept(','));
    this.expect(')');
    this.body(keyword);
  }

  private expressions(): Expression[] {
    const list = [this.expression()];
    while (this.accept(',')) list.push(this.expression());
    return list;
  }

  private from(first: Piece, kind: Expression['kind']): Expression {
    return { first, last: this.pieces.at(-1)!, kind };
  }

  private wrap({ first, last }: Expression, callee: string, more = ''): void {
    first.before = ` ${callee}(${first.before}`;
    last.after += `${more})`;
  }

  /** A second argument that names a variable for an error message. */
  private naming({ first, last }: Expression): string {
    const text = last.end - first.start > 60 ? '' : this.source.slice(first.start, last.end);
    return /^[\w.[\]]+$/.test(text) ? `,"${text}"` : ',nil';
  }

  private expression(above = 0): Expression {
    this.enter();
    let left = this.unary() ?? this.simple();
    for (let level; (level = precedence.get(this.token.kind) ?? 0) > above;) {
      const operator = this.advance();
      if (operator.kind === '..') {
        const parts = [left];
        do parts.push(this.expression(level));
        while (this.accept('..'));
        for (const part of parts) if (part.kind !== 'string') this.wrap(part, operand, this.naming(part));
        left = this.from(left.first, 'string');
        continue;
      }
      const right = this.expression(operator.kind === '^' ? level - 1 : level);
      const called = calledOperators.has(operator.kind);
      const numeric = arithmetic.has(operator.kind);
      if (numeric && left.kind !== 'float' && right.kind !== 'float') left.last.after += '*1.0';
      left = this.from(left.first, called || numeric || operator.kind === '/' ? 'float' : 'other');
      if (!called) continue;
      operator.text = `,"${operator.kind}",`;
      this.wrap(left, operate);
    }
    this.depth--;
    return left;
  }

  private unary(): Expression | undefined {
    const operator = this.accept('not') ?? this.accept('-') ?? this.accept('#') ?? this.accept('~');
    if (!operator) return undefined;
    const inner = this.expression(precedence.get('unary'));
    const whole = this.from(operator, operator.kind === '-' && inner.kind === 'float' ? 'float' : 'other');
    if (operator.kind === '#' || operator.kind === '~') {
      operator.text = '';
      if (operator.kind === '#') this.wrap(whole, length, this.naming(inner));
      else this.wrap(whole, operate, ',"~",-1');
    }
    return whole;
  }

  private simple(): Expression {
    const first = this.token;
    if (this.at('<name>') || this.at('(')) return this.suffixed();
    if (this.at('<number>')) {
      const value = parseNumber(this.source.slice(first.start, first.end)) ?? this.fail('malformed number');
      const text = Number.isFinite(value) ? String(value) : '1e9999';
      first.text = /^\d+$/.test(text) ? `${text}.0` : text;
      return this.from(this.advance(), 'float');
    }
    if (this.accept('<string>')) return this.from(first, 'string');
    if (this.at('{')) this.table();
    else if (this.accept('function')) this.parameters(first);
    else if (['nil', 'true', 'false', '...'].includes(first.kind)) this.advance();
    else this.fail('unexpected symbol');
    return this.from(first, 'other');
  }

  private suffixed(): Expression {
    const first = this.accept('(') ?? this.expect('<name>');
    let kind: Expression['kind'] = first.kind === '(' ? 'other' : 'variable';
    if (first.kind === '(') this.enclosed(first, ')');
    for (;;) {
      if (this.accept('.')) this.expect('<name>');
      else if (this.at('[')) this.enclosed(this.advance(), ']');
      else {
        const method = this.accept(':') && this.expect('<name>');
        if (!this.arguments())
          return method ? this.fail('function arguments expected') : this.from(first, kind);
        kind = 'call';
        continue;
      }
      kind = 'variable';
    }
  }

  private enclosed(opener: Piece, closer: string): void {
    this.expression();
    this.expect(closer, opener);
  }

  private arguments(): boolean {
    const opener = this.accept('(');
    if (opener) {
      if (!this.at(')')) this.expressions();
      this.expect(')', opener);
    } else if (this.at('{')) this.table();
    else return this.accept('<string>') !== undefined;
    return true;
  }

  private table(): void {
    const opener = this.advance();
    while (!this.at('}')) {
      const keyed = this.at('[') || (this.at('<name>') && (this.ahead = this.read()).kind === '=');
      if (keyed && !this.accept('<name>')) this.enclosed(this.advance(), ']');
      if (keyed) this.expect('=');
      this.expression();
      if (!this.accept(',') && !this.accept(';')) break;
    }
    this.expect('}', opener);
  }
}

/** A chunk that takes the prelude's four operator functions. Throws a `LuaSyntaxError`. */
export function translate(source: string): string {
  return new Translator(source).translate();
}
