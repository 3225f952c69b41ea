import { posix, win32 } from 'node:path';
import {
  type Build,
  BuildError,
  decodeText,
  locationIn,
  normalizeSubpath,
  type TreeFile,
  treeFile,
} from '@formwork/core';
import { isReserved } from './fingerprint.js';

export const pkgFile = 'PKG.libsonnet';

export interface PackageDefinition {
  /** PKG.libsonnet and all that it imports, as they were saved. */
  files: TreeFile[];
  /** The same as jsonnet can read them: UTF-8 without a mark, and with Unix line ends. */
  inputs: TreeFile[];
  /** The text of each file of code. */
  texts: Map<string, string>;
}

// Jsonnet allows only a literal after `import`, so a scan finds every file. Comments, text blocks and
// other strings are matched too, in order to be passed over.
const comment = String.raw`(?:\/\/|#)[^\n]*|\/\*[^]*?(?:\*\/|$)`;
const literal = String.raw`@"(?:[^"]|"")*"|@'(?:[^']|'')*'|"(?:[^"\\]|\\[^])*"|'(?:[^'\\]|\\[^])*'`;
const textBlock = String.raw`\|\|\|-?[ \t]*\n+(?<indent>[ \t]+)(?![ \t]).*\n(?:\k<indent>.*\n|\n)*[ \t]*\|\|\|`;
const token = new RegExp(String.raw`${comment}|${textBlock}|(?<quoted>${literal})|(?<word>\w+)`, 'g');

export function* importsOf(
  text: string,
): Generator<{ path: string; code: boolean; start: number; end: number }> {
  let keyword: string | undefined;
  for (const { index: start, groups } of text.matchAll(token)) {
    const { quoted, word } = groups!;
    if (quoted && keyword)
      yield { path: unquote(quoted), code: keyword === 'import', start, end: start + quoted.length };
    if (quoted || word) keyword = /^import(?:str|bin)?$/.exec(word ?? '')?.[0];
  }
}

function unquote(quoted: string): string {
  if (quoted[0] === '@') return quoted.slice(2, -1).replaceAll(quoted[1]!.repeat(2), quoted[1]!);
  return quoted
    .slice(1, -1)
    .replace(
      /\\(?:u([\da-f]{4})|(["'\\/]))/gi,
      (_, code?: string, plain?: string) => plain ?? String.fromCharCode(parseInt(code!, 16)),
    );
}

/** Gathers the files of a package that evaluation needs. One that `read` does not give is left for jsonnet to report. */
export async function readDefinition(
  { store }: Build,
  shown: (path: string) => string,
  read: (path: string) => Promise<TreeFile | undefined>,
): Promise<PackageDefinition> {
  const definition: PackageDefinition = { files: [], inputs: [], texts: new Map() };
  const wanted = new Map([[pkgFile, true]]);
  for (const [path, code] of wanted) {
    const file = await read(path);
    if (!file) continue;
    definition.files.push(file);
    if (!code) {
      definition.inputs.push(treeFile(path, file));
      continue;
    }
    const text = decodeText(shown(path), await store.bytes(file)).text.replace(/\r\n?/g, '\n');
    definition.texts.set(path, text);
    definition.inputs.push(treeFile(path, await store.putBytes(text)));
    for (const found of importsOf(text)) {
      const inside = normalizeSubpath(posix.join(posix.dirname(path), found.path));
      // A file outside would be in neither the fingerprint nor the key of the evaluation.
      if (inside === undefined || win32.isAbsolute(found.path)) {
        throw new BuildError({
          message: 'a package can import only files within its own directory',
          location: locationIn(shown(path), text, found.start, found.end),
          hint: 'Reach another package through `pkgs`, and use its `exports`.',
        });
      }
      if (!isReserved(inside)) wanted.set(inside, found.code || (wanted.get(inside) ?? false));
    }
  }
  return definition;
}
