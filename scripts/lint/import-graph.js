// Which files of a package import which. oxlint shows a rule one file at a time, so the others are parsed here.
import { readdirSync, readFileSync } from 'node:fs';
import { join, posix, sep } from 'node:path';
import { parsers } from 'prettier/plugins/typescript';

/** The nodes that name a module in `source`: static, type-only, dynamic and re-exported alike. */
const importing = new Set([
  'ImportDeclaration',
  'ExportNamedDeclaration',
  'ExportAllDeclaration',
  'ImportExpression',
  'TSImportType',
]);

function* specifiersIn(node) {
  if (importing.has(node.type) && node.source) yield node.source;
  for (const child of Object.values(node)) if (child && typeof child === 'object') yield* specifiersIn(child);
}

function parse(path, text) {
  let program;
  try {
    program = parsers.typescript.parse(text, { filepath: path });
  } catch {
    // oxlint reports the syntax error itself.
    return { imports: [] };
  }
  const imports = [...specifiersIn(program.body)].flatMap(({ value, quasis, range }) => {
    const specifier = quasis?.length === 1 ? quasis[0].value.cooked : value;
    if (typeof specifier !== 'string' || !specifier.startsWith('.')) return [];
    return [{ path: posix.join(posix.dirname(path), specifier).replace(/\.js$/, '.ts'), range }];
  });
  const reason = program.comments.find(({ type, value }) => type === 'Line' && /^ Recursive: \S/.test(value));
  return { imports, reason: reason?.range };
}

/** By text, since an editor keeps the linter running while files change. */
const parsed = new Map();

export class ImportGraph {
  #files = new Map();

  /** Paths are relative to `root`, a package's `src/`. */
  constructor(root) {
    this.root = root;
    const all = readdirSync(root, { recursive: true }).map((path) => path.replaceAll(sep, '/'));
    this.paths = new Set(all.filter((path) => path.endsWith('.ts')));
  }

  /** The file's `imports` within the package, and the range of its `// Recursive:` comment as `reason`. */
  read(path, text) {
    if (!this.#files.has(path)) {
      const file = join(this.root, path);
      text ??= readFileSync(file, 'utf8');
      if (parsed.get(file)?.text !== text) parsed.set(file, { text, ...parse(path, text) });
      const { imports, reason } = parsed.get(file);
      this.#files.set(path, { imports: imports.filter((each) => this.paths.has(each.path)), reason });
    }
    return this.#files.get(path);
  }

  /** The shortest chain of one or more imports from `start` to a file that is `wanted`, with both ends. */
  chain(start, wanted) {
    const [queue, seen] = [[[start]], new Set()];
    for (const chain of queue) {
      for (const { path } of this.read(chain.at(-1)).imports) {
        if (wanted(path)) return [...chain, path];
        if (!seen.has(path)) queue.push([...chain, path]);
        seen.add(path);
      }
    }
    return undefined;
  }
}
