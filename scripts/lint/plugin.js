// The rule `formwork/one-way-imports`, which keeps the listing of a package a picture of its design.
//
// - `folders` in .oxlintrc.json names each package's folders, lowest first. A file imports from its own folder
//   and from lower ones.
// - A file at the top of `src/` is an entry, which imports from any folder, or a leaf, which reaches none.
//   Folders import only leaves.
// - Files import each other in a circle only if each says why, in a comment `// Recursive: REASON`. By the two
//   points above, a circle cannot leave its folder.
import { sep } from 'node:path';
import { ImportGraph } from './import-graph.js';

/** With more files than this at the top of `src/`, a listing no longer shows a package's parts. */
const mostAtTop = 15;

const folderOf = (path) => (path.includes('/') ? path.split('/')[0] : undefined);
const show = (chain) => chain.join(' -> ');

function* checkDirection(graph, path, order) {
  const own = folderOf(path);
  if (!own) return;
  if (!order.includes(own)) {
    yield {
      message: `The folder ${own}/ is not in this package's order. Add it to "folders" in .oxlintrc.json.`,
    };
    return;
  }
  for (const { path: imported, range } of graph.read(path).imports) {
    const other = folderOf(imported);
    if (order.indexOf(other) > order.indexOf(own)) {
      const message = `${own}/ may not import from ${other}/, which is above it. The order is ${order.join(' < ')}.`;
      yield { range, message };
    }
    const chain = !other && graph.chain(imported, folderOf);
    if (chain) {
      const message = `A folder may import a top-level file only if that reaches no folder, but ${show(chain)}.`;
      yield { range, message };
    }
  }
}

function* checkCircle(graph, path) {
  const { imports, reason } = graph.read(path);
  const circle = graph.chain(path, (each) => each === path);
  if (reason && !circle) yield { range: reason, message: 'This file is in no circle. Remove the comment.' };
  if (reason || !circle) return;
  yield {
    range: imports.find((each) => each.path === circle[1]).range,
    message:
      `These files import each other: ${show(circle)}. Move what they share into a file of its own. ` +
      'If they are truly recursive, say why in each: "// Recursive: REASON".',
  };
}

function* checkSize(graph, path) {
  const count = [...graph.paths].filter((each) => !folderOf(each)).length;
  if (path === 'index.ts' && count > mostAtTop)
    yield {
      message: `${count} files are at the top of src/. Above ${mostAtTop}, give the package folders that name its parts.`,
    };
}

const oneWayImports = {
  meta: {
    schema: [
      {
        type: 'object',
        additionalProperties: false,
        properties: {
          folders: { type: 'object', additionalProperties: { type: 'array', items: { type: 'string' } } },
        },
      },
    ],
  },
  create(context) {
    const { folders = {} } = context.options[0] ?? {};
    const file = context.filename.replaceAll(sep, '/');
    const [, root, name, path] = /^(.*\/packages\/([^/]+)\/src)\/(.+\.ts)$/.exec(file) ?? [];
    if (!root) return {};
    return {
      Program() {
        const graph = new ImportGraph(root);
        // An editor's text may not be saved yet.
        graph.read(path, context.sourceCode.text);
        const problems = [
          ...checkDirection(graph, path, folders[name] ?? []),
          ...checkCircle(graph, path),
          ...checkSize(graph, path),
        ];
        for (const { message, range = [0, 0] } of problems) context.report({ message, node: { range } });
      },
    };
  },
};

export default { meta: { name: 'formwork' }, rules: { 'one-way-imports': oneWayImports } };
