import { closeSync, openSync, readSync } from 'node:fs';
import { type BlobRef, comparePaths, parentPath, type Store } from '@formwork/core';
import { mebibyte } from '../language/limits.js';
import { type Datum, Handle, ScriptError } from '../language/wire.js';

const wholeBelow = 16 * mebibyte;
const window = 64 * 1024;

/** A file's bytes: in the store, or written by the rule and not stored yet. */
export class Content {
  private chunks: Buffer[] | undefined;
  /** Where a large blob is read from, a piece at a time. */
  private path: string | undefined;
  size: number;

  constructor(public blob?: BlobRef) {
    this.size = blob?.size ?? 0;
    if (!blob) this.chunks = [];
  }

  get isReady(): boolean {
    return this.chunks !== undefined || this.path !== undefined;
  }

  async prepare(store: Store): Promise<void> {
    if (this.size <= wholeBelow) this.chunks = [await store.bytes(this.blob!)];
    else this.path = await store.file(this.blob!);
  }

  append(bytes: string): void {
    this.chunks!.push(Buffer.from(bytes, 'latin1'));
    this.size += bytes.length;
    this.blob = undefined;
  }

  slice(start: number, length: number): Buffer {
    if (this.chunks) {
      if (this.chunks.length !== 1) this.chunks = [Buffer.concat(this.chunks)];
      return this.chunks[0]!.subarray(start, start + length);
    }
    const bytes = Buffer.alloc(Math.max(0, Math.min(length, this.size - start)));
    const descriptor = openSync(this.path!, 'r');
    try {
      return bytes.subarray(0, readSync(descriptor, bytes, 0, bytes.length, start));
    } finally {
      closeSync(descriptor);
    }
  }

  async stored(store: Store): Promise<BlobRef> {
    return (this.blob ??= await store.putBytes(this.slice(0, this.size)));
  }
}

/** What `request.io.realpath` gives for the top of a directory. */
export interface Root {
  /** Stands for the real path until the rule has answered; see `RuleIo.bindings`. */
  token: string;
  /** Known from the start for what an expression made. */
  absolute?: string;
  files(): ReadonlyMap<string, Content>;
}

/** A file or directory object. `path` starts at the root, and is empty for the root itself. */
export class RuleFile extends Handle {
  closed = false;
  private position = 0;

  constructor(
    readonly root: Root,
    readonly path: string,
    /** Absent for a directory. */
    readonly content?: Content,
    readonly writable = false,
  ) {
    super();
  }

  get relative(): string {
    return this.root.token + (this.path && `/${this.path}`);
  }

  get text(): string {
    return (this.root.absolute ?? `/${this.root.token}`) + (this.path && `/${this.path}`);
  }

  /** The files under a directory, by their paths from it. */
  descendants(): [string, Content][] {
    return filesUnder(this.root.files(), this.path);
  }

  /** The entries that have not been listed yet, sorted by name. */
  list(): RuleFile[] {
    if (this.position++ > 0) return [];
    return [...(directoriesOf(this.root.files()).get(this.path) ?? [])]
      .sort(([a], [b]) => comparePaths(a, b))
      .map(([name, content]) => new RuleFile(this.root, this.path ? `${this.path}/${name}` : name, content));
  }

  /** One format of `request.io.read`. Undefined at the end of the file. */
  read(format: Datum, mostBytes: number): string | undefined {
    const content = this.content!;
    const rest = content.size - this.position;
    const take = (length: number) => {
      if (length > mostBytes)
        throw new ScriptError(`${length} bytes do not fit in a script's memory: read fewer at a time`);
      return content.slice((this.position += length) - length, length).toString('latin1');
    };
    if (typeof format === 'number' && Number.isInteger(format) && format >= 0)
      return rest > 0 ? take(Math.min(format, rest)) : undefined;
    const kind = typeof format === 'string' ? /^\*?(?:(a)(?:ll)?|(l)(?:ine)?|(L))$/.exec(format) : null;
    if (!kind)
      throw new ScriptError('the formats of request.io.read are "a", "l", "L" and a number of bytes');
    if (kind[1]) return take(rest);
    if (rest === 0) return undefined;
    let length = 0;
    for (let end = -1; end < 0 && length < rest; length += end < 0 ? window : end + 1) {
      end = content.slice(this.position + length, window).indexOf(10);
    }
    const line = take(Math.min(length, rest));
    return kind[2] && line.endsWith('\n') ? line.slice(0, -1) : line;
  }
}

type Directories = Map<string, Map<string, Content | undefined>>;
const indexes = new WeakMap<object, Directories>();

/** The names in each directory, worked out once for a script that walks them all. */
function directoriesOf(files: ReadonlyMap<string, Content>): Directories {
  const known = indexes.get(files);
  if (known) return known;
  const directories: Directories = new Map();
  const add = (path: string, content?: Content) => {
    const parent = parentPath(path);
    if (!directories.has(parent)) {
      directories.set(parent, new Map());
      if (parent !== '') add(parent);
    }
    directories.get(parent)!.set(path.slice(path.lastIndexOf('/') + 1), content);
  };
  for (const [path, content] of files) add(path, content);
  indexes.set(files, directories);
  return directories;
}

export function filesUnder(files: ReadonlyMap<string, Content>, directory: string): [string, Content][] {
  const prefix = directory && `${directory}/`;
  return [...files]
    .filter(([path]) => path.startsWith(prefix))
    .map(([path, content]) => [path.slice(prefix.length), content]);
}
