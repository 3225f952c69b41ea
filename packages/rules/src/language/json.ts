// The json library. It works on bytes, so text that is not UTF-8 survives a round trip.
import { printParseErrorCode, visit } from 'jsonc-parser';
import { fieldsOf, jsonItemsOf, textOf } from './datum.js';
import { maxNesting } from './limits.js';
import { type Datum, ScriptError, Table, toBytes } from './wire.js';

const margin = 78;

/** With `indent`, what fits on the rest of its line stays there, as in dk0. */
export function encodeJson(value: Datum, indent: boolean): string {
  const render = (item: Datum, depth: number | undefined, column: number): string => {
    if (item == null) return 'null';
    if (typeof item === 'string' || typeof item === 'boolean') return JSON.stringify(item);
    if (typeof item === 'number' && Number.isFinite(item)) return JSON.stringify(item);
    if (!(item instanceof Table)) throw new ScriptError(`json.encode cannot encode ${textOf(item)}`);
    if (item.size === 0) return item.shape === 'object' ? '{}' : '[]';
    const items = jsonItemsOf(item);
    const [open, close] = items ? '[]' : '{}';
    const space = indent ? ' ' : '';
    const members: [string, Datum][] =
      items?.map((each) => ['', each]) ??
      fieldsOf(item, 'a table').map(([key, each]) => [`${JSON.stringify(key)}:${space}`, each]);
    const inline = members.map(([key, each]) => key + render(each, undefined, 0)).join(`,${space}`);
    if (depth === undefined || column + inline.length + 4 <= margin)
      return open + space + inline + space + close;
    const inner = '  '.repeat(depth + 1);
    const lines = members.map(
      ([key, each]) => inner + key + render(each, depth + 1, inner.length + key.length),
    );
    return `${open}\n${lines.join(',\n')}\n${'  '.repeat(depth)}${close}`;
  };
  return render(value, indent ? 0 : undefined, 0);
}

class Malformed {
  constructor(
    readonly message: string,
    readonly start: number,
    readonly end: number,
  ) {}
}

/** The value; or nil, a message, the message with its source line, and the error's start and end. */
export function decodeJson(text: string): Datum[] {
  try {
    return [parse(text)];
  } catch (error) {
    if (!(error instanceof Malformed)) throw error;
    const position = (offset: number) => {
      const before = text.slice(0, offset);
      return [offset, before.split('\n').length, offset - before.lastIndexOf('\n')] as const;
    };
    const [start, end] = [position(error.start), position(error.end)];
    const [, line, column] = start;
    const lead = Math.min(column - 1, 60);
    const source = /^[^\r\n]{0,120}/.exec(text.slice(error.start - lead))![0];
    const rendered = `line ${line}, column ${column}: ${error.message}\n${source}\n${' '.repeat(lead)}^`;
    return [undefined, error.message, rendered, ...start, ...end];
  }
}

function parse(text: string): Datum {
  const root = new Table();
  const open = [root];
  let key: Datum;
  const add = (value: Datum) => {
    const table = open.at(-1)!;
    table.set(table.shape === 'object' ? key : table.size + 1, value);
  };
  const begin = (shape: Table['shape']) => (offset: number) => {
    if (open.length > maxNesting)
      throw new Malformed(`nested more than ${maxNesting} deep`, offset, offset + 1);
    const table = Object.assign(new Table(), { shape });
    add(table);
    open.push(table);
  };
  const end = () => void open.pop();
  // The parser's own value would mix the text's bytes with the characters that escapes stand for.
  const string = (value: string, offset: number, length: number) => {
    const raw = text.slice(offset + 1, offset + length - 1);
    if (!raw.includes('\\u')) return value;
    return raw.replace(/(?:\\u[\da-fA-F]{4})+|\\["\\/bfnrt]/g, (escape) =>
      toBytes(JSON.parse(`"${escape}"`) as string),
    );
  };
  visit(
    text,
    {
      onObjectBegin: begin('object'),
      onArrayBegin: begin('list'),
      onObjectEnd: end,
      onArrayEnd: end,
      onObjectProperty: (name, offset, length) => void (key = string(name, offset, length)),
      onLiteralValue(value: Datum, offset, length) {
        if (typeof value === 'number' && !Number.isFinite(value))
          throw new ScriptError(
            `json.decode: ${text.slice(offset, offset + length)} is outside the range of numbers`,
          );
        add(typeof value === 'string' ? string(value, offset, length) : value);
      },
      onError(code, offset, length) {
        const message = printParseErrorCode(code)
          .replace(/(?<=.)[A-Z]/g, ' $&')
          .toLowerCase();
        throw new Malformed(message, offset, offset + length);
      },
    },
    { disallowComments: true },
  );
  return root.get(1);
}
