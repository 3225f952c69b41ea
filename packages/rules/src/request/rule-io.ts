import { posix } from 'node:path';
import { zipDirectoryAsset } from '@formwork/archive';
import {
  type BlobRef,
  filesOf,
  sortTree,
  type Store,
  type TreeFile,
  treeFile,
  type Value,
} from '@formwork/core';
import {
  bytesArgument,
  expected,
  fieldsArgument,
  fromJson,
  isTruthy,
  listOf,
  tableOf,
  textArgument,
} from '../language/datum.js';
import { strictSubpath } from '../language/library.js';
import { mebibyte } from '../language/limits.js';
import { Content, filesUnder, type Root, RuleFile } from './rule-file.js';
import { type Datum, type HostFunction, ScriptError, type Table, toBytes } from '../language/wire.js';

/** What a root's token stands for: a path, or files that are yet to be given one. */
export type Binding = { token: string; absolute?: string; files?: TreeFile[] };

export const tokenPattern = /\/?(\.formwork-files\/\d+)/g;
/** Counted against the limit for each file and each write, for what the host keeps beside the bytes. */
const overhead = 100;

function subpath(value: Datum, what: string): string {
  const written = textArgument(value, what);
  const path = strictSubpath(written);
  if (path !== undefined) return path;
  throw new ScriptError(`${what} \`${written}\` must be a relative path, without .. or a backslash`);
}

/** `request.io` for one request. The rule's own directory exists only in memory. */
export class RuleIo {
  /** Stored since they were last taken, for the trace to name. */
  readonly blobs: BlobRef[] = [];
  private readonly own = new Map<string, Content>();
  private readonly directories = new Set(['.']);
  private readonly roots = new Map<string, Root>();
  private readonly assetPaths = new Set<string>();
  private origin: string | undefined;
  private written = 0;

  constructor(
    private readonly store: Store,
    private readonly mostBytes: number,
    private readonly defaultOrigin: () => string,
  ) {}

  readonly library: Table = tableOf({
    open: (path, mode) => this.open(subpath(path, 'the file name'), mode ?? 'r'),
    read: (file, ...formats) => this.read(file, formats.length > 0 ? formats : ['l']),
    write: (file, ...values) => this.write(file, values),
    list: (directory, ...formats) => this.list(directory, formats.length > 0 ? formats : ['a']),
    isfile: (file) => [(file instanceof RuleFile && file.content !== undefined) || undefined],
    isdir: (file) => [(file instanceof RuleFile && file.content === undefined) || undefined],
    realpath: (file, options) => {
      const { relative } = fieldsArgument(options, 'the options of realpath', ['relative']);
      return [toBytes(this.handle(file, 'realpath')[isTruthy(relative) ? 'relative' : 'text'])];
    },
    toasset: (file, options) => this.toAsset(this.handle(file, 'toasset'), options),
    close: (file) => [(this.handle(file, 'close').closed = true)],
    // Nothing is buffered: a file's bytes are taken when they are needed.
    flush: () => [true],
  });

  /** The object for a value that an expression wrote at `absolute`. */
  adopt(value: Value, absolute: string): RuleFile {
    if (value.kind === 'tree') {
      const files = new Map(filesOf(value.tree).map((file) => [file.path, new Content(file)]));
      return new RuleFile(
        this.root(() => files, absolute),
        '',
      );
    }
    const name = /[^\\/]*$/.exec(absolute)![0];
    return new RuleFile(
      this.root(() => new Map(), absolute.slice(0, -name.length - 1)),
      name,
      new Content(value.blob),
    );
  }

  /** Puts a command's result in the rule's own directory. */
  addValue(path: string, value: Value): void {
    if (value.kind === 'blob') return this.add(path, new Content(value.blob));
    for (const file of filesOf(value.tree)) this.add(posix.join(path, file.path), new Content(file));
  }

  /**
   * A real path is named after its content, which is not final while the rule runs. So `realpath` gives
   * a token, and this says what the tokens in `text` stand for now.
   */
  async bindings(text: string): Promise<Binding[]> {
    const found: Binding[] = [];
    for (const token of new Set([...text.matchAll(tokenPattern)].map((match) => match[1]!))) {
      const root = this.roots.get(token);
      if (root?.absolute) found.push({ token, absolute: root.absolute });
      else if (root) found.push({ token, files: await this.storeAll([...root.files()]) });
    }
    return found;
  }

  private root(files: Root['files'], absolute?: string): Root {
    const root = { token: `.formwork-files/${this.roots.size}`, files, ...(absolute && { absolute }) };
    this.roots.set(root.token, root);
    return root;
  }

  private add(path: string, content: Content): void {
    this.own.set(path, content);
    for (let up = posix.dirname(path); up !== '.'; up = posix.dirname(up)) this.directories.add(up);
  }

  private spend(bytes: number): void {
    if ((this.written += bytes + overhead) <= this.mostBytes) return;
    throw new ScriptError(
      `a request may write ${this.mostBytes / mebibyte} MiB at most: have a form make large files`,
    );
  }

  private handle(file: Datum, name: string): RuleFile {
    return file instanceof RuleFile
      ? file
      : expected(`the first argument of request.io.${name}`, 'a file or directory object', file);
  }

  private opened(file: Datum, name: string, kind: 'file' | 'directory'): RuleFile {
    const handle = this.handle(file, name);
    if (handle.closed) throw new ScriptError(`request.io.${name} was given a closed ${kind}`);
    if (!handle.content === (kind === 'file')) throw new ScriptError(`request.io.${name} needs a ${kind}`);
    return handle;
  }

  private open(path: string, mode: Datum): Datum[] {
    const writing = mode === 'w' || mode === 'wb';
    if (!writing && mode !== 'r' && mode !== 'rb')
      throw new ScriptError('the mode of request.io.open is "r" or "w"');
    const refuse = (problem: string) => [undefined, toBytes(`${path}: ${problem}`)];
    this.spend(path.length);
    if (this.directories.has(path)) {
      if (writing) return refuse('is a directory');
      return [
        new RuleFile(
          this.root(() => new Map(filesUnder(this.own, path === '.' ? '' : path))),
          '',
        ),
      ];
    }
    for (let up = posix.dirname(path); up !== '.'; up = posix.dirname(up)) {
      if (this.own.has(up)) return refuse(`${up} is not a directory`);
    }
    if (writing) this.add(path, new Content());
    const [name, content] = [posix.basename(path), this.own.get(path)];
    if (!content) return refuse("no such file or directory among the rule's own");
    return [
      new RuleFile(
        this.root(() => new Map([[name, content]])),
        name,
        content,
        writing,
      ),
    ];
  }

  private read(file: Datum, formats: readonly Datum[]): ReturnType<HostFunction> {
    const handle = this.opened(file, 'read', 'file');
    if (handle.writable) throw new ScriptError('request.io.read was given a file that is open for writing');
    const read = () => {
      const results: Datum[] = [];
      for (const format of formats) {
        results.push(handle.read(format, this.mostBytes));
        if (results.at(-1) === undefined) break;
      }
      return results;
    };
    return handle.content!.isReady ? read() : () => handle.content!.prepare(this.store).then(read);
  }

  private write(file: Datum, values: readonly Datum[]): Datum[] {
    const handle = this.opened(file, 'write', 'file');
    if (!handle.writable) throw new ScriptError('request.io.write was given a file that is open for reading');
    const bytes = values
      .map((value, i) => bytesArgument(value, `argument ${i + 2} of request.io.write`))
      .join('');
    this.spend(bytes.length);
    handle.content!.append(bytes);
    return [handle];
  }

  private list(directory: Datum, formats: readonly Datum[]): Datum[] {
    const handle = this.opened(directory, 'list', 'directory');
    return formats.map((format) => {
      if (typeof format === 'string' && /^\*?a(?:ll)?$/.test(format)) return listOf(handle.list());
      throw new ScriptError('the only format of request.io.list is "a"');
    });
  }

  private async storeAll(files: readonly [string, Content][]): Promise<TreeFile[]> {
    const tree: TreeFile[] = [];
    for (const [path, content] of files) tree.push(treeFile(path, await content.stored(this.store)));
    for (const file of tree) this.blobs.push(file);
    return filesOf(sortTree(tree));
  }

  private toAsset(file: RuleFile, options: Datum): ReturnType<HostFunction> {
    const fields = fieldsArgument(options, 'the options of toasset', ['path', 'origin_name']);
    const path = subpath(fields.path, "the asset's path");
    if (this.assetPaths.has(path)) throw new ScriptError(`this request already has an asset at \`${path}\``);
    this.assetPaths.add(path);
    const name = (this.origin ??= textArgument(fields.origin_name ?? this.defaultOrigin(), 'origin_name'));
    file.closed = true;
    return async () => {
      const { sha256, size } = await (file.content?.stored(this.store) ??
        zipDirectoryAsset(this.store, await this.storeAll(file.descendants())));
      this.blobs.push({ sha256, size });
      return [
        fromJson({ name, mirrors: [`selfasset://${name}`] }),
        fromJson({ origin: name, path, size, checksum: { sha256 } }),
      ];
    };
  }
}
