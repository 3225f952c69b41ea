import { type JsonPath, locationIn, type Locator } from '@formwork/core';

// One piece at a time: a repeated group would use the stack for each.
const trivia = /[ \t\r\n]+|\/\/[^\r\n]*|\/\*[^]*?\*\//y;
/** Up to the next bracket or comment, three times as fast as a loop. Bounded, for the stack's sake. */
const plainRun = /(?:[^"[\]{}/]+|"[^"\\]*"){1,100}/y;
const scalar = /[^\s,\]}/]+/y;

/** The offset after the string that opens at `start`. */
export function stringEnd(text: string, start: number): number {
  for (let at = text.indexOf('"', start + 1); at >= 0; at = text.indexOf('"', at + 1)) {
    let slashes = 0;
    while (text.charCodeAt(at - 1 - slashes) === 92) slashes++;
    if (slashes % 2 === 0) return at + 1;
  }
  return text.length;
}

export function skipTrivia(text: string, start: number): number {
  let end = (trivia.lastIndex = start);
  while (trivia.test(text)) end = trivia.lastIndex;
  return end;
}

function valueEnd(text: string, start: number): number {
  if (text[start] === '"') return stringEnd(text, start);
  if (text[start] !== '{' && text[start] !== '[') {
    scalar.lastIndex = start;
    return scalar.test(text) ? scalar.lastIndex : start + 1;
  }
  let at = start;
  for (let depth = 0; at < text.length;) {
    plainRun.lastIndex = at;
    if (plainRun.test(text)) at = plainRun.lastIndex;
    if (at >= text.length) break;
    const code = text.charCodeAt(at);
    if (code === 34) at = stringEnd(text, at);
    else if (code === 47) at = Math.max(at + 1, skipTrivia(text, at));
    else {
      at++;
      if ((code | 32) === 123) depth++;
      else if ((code | 32) === 125 && --depth === 0) break;
    }
  }
  return at;
}

/** Where a JSON value stands in its text. Its end and its children are found only as far as they are asked for. */
export class Span {
  private knownEnd: number | undefined;
  private found: Map<string | number, Span> | undefined;
  private last: Span | undefined;

  constructor(
    private readonly text: string,
    readonly start: number,
    /** Where its key starts, in an object. */
    readonly keyStart?: number,
  ) {}

  get end(): number {
    return (this.knownEnd ??= valueEnd(this.text, this.start));
  }

  child(step: string | number): Span | undefined {
    const key = this.text[this.start] === '[' ? Number(step) : String(step);
    while (!this.found?.has(key) && this.readChild());
    return this.found?.get(key);
  }

  lastChild(): Span | undefined {
    while (this.readChild());
    return this.last;
  }

  private readChild(): boolean {
    const { text } = this;
    const isObject = text[this.start] === '{';
    if (!isObject && text[this.start] !== '[') return false;
    let at = skipTrivia(text, this.last?.end ?? this.start + 1);
    if (text[at] === ',') at = skipTrivia(text, at + 1);
    if (at >= text.length || ']}'.includes(text[at]!)) return false;
    const keyEnd = isObject ? stringEnd(text, at) : at;
    this.last = isObject
      ? new Span(text, skipTrivia(text, skipTrivia(text, keyEnd) + 1), at)
      : new Span(text, at);
    this.found ??= new Map();
    this.found.set(isObject ? (JSON.parse(text.slice(at, keyEnd)) as string) : this.found.size, this.last);
    return true;
  }
}

/**
 * Finds values in valid JSON with comments. It reads only what is on the way, because a
 * syntax tree of a large values file takes longer to make than a small rebuild does.
 */
export class Spans {
  private readonly root: Span;

  constructor(readonly text: string) {
    this.root = new Span(text, skipTrivia(text, 0));
  }

  /** The deepest value on the path, and the part of the path that does not exist. */
  find(path: JsonPath): { span: Span; rest: JsonPath } {
    let span = this.root;
    for (const [depth, step] of path.entries()) {
      const child = span.child(step);
      if (!child) return { span, rest: path.slice(depth) };
      span = child;
    }
    return { span, rest: [] };
  }

  /** Where the character at `offset` of a string's value is written, given its escapes. */
  offsetInString(span: Span, offset: number): number {
    let at = span.start + 1;
    for (let i = 0; i < offset && at < span.end - 1; i++) {
      at += this.text[at] !== '\\' ? 1 : this.text[at + 1] === 'u' ? 6 : 2;
    }
    return at;
  }
}

/** The list at a path, if there is one. The text may be anything. */
export function listIn(spans: Spans, path: JsonPath): Span | undefined {
  try {
    const { span, rest } = spans.find(path);
    return rest.length === 0 && spans.text[span.start] === '[' ? span : undefined;
  } catch {
    // Parsing the whole will say what is wrong.
    return undefined;
  }
}

/** As a locator's `start`, asks for a field's key instead of its value. */
export const atKey = -1;

export function locatorFor(file: string, text: string): Locator {
  let spans: Spans | undefined;
  return (path, start, end) => {
    spans ??= new Spans(text);
    const { span, rest } = spans.find(path);
    if (start === atKey && span.keyStart !== undefined) {
      return locationIn(file, text, span.keyStart, stringEnd(text, span.keyStart));
    }
    if (start === undefined || rest.length > 0 || text[span.start] !== '"') {
      return locationIn(file, text, span.start, span.end);
    }
    return locationIn(
      file,
      text,
      spans.offsetInString(span, start),
      spans.offsetInString(span, end ?? start + 1),
    );
  };
}
