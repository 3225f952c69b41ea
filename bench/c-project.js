// The same C project for each tool: N sources in libraries of 50, a header for each, one for all, and one program.
import fs from 'node:fs';
import { dirname, join } from 'node:path';

export const perLibrary = 50;
const range = (count) => Array.from({ length: count }, (_, index) => index);

export const sourcePath = (index) => `lib${Math.floor(index / perLibrary)}/s${index}.c`;
export const sourceText = (index, edit = 0) =>
  `#include "lib${Math.floor(index / perLibrary)}.h"\nvalue f${index}(value x) { return x * ${index} + STEP + ${edit}; }\n`;

export function headerText(library, step = 1) {
  const functions = range(perLibrary).map((each) => `value f${library * perLibrary + each}(value x);\n`);
  return `#include "common.h"\n#define STEP ${step}\n${functions.join('')}`;
}

function sources(count) {
  const libraries = range(count / perLibrary);
  const calls = libraries.map((library) => `f${library * perLibrary}`);
  return {
    'common/common.h': '#include <stddef.h>\ntypedef size_t value;\n',
    'main.c': `#include <stdio.h>\n#include "common.h"\n${calls.map((name) => `value ${name}(value);\n`).join('')}
int main(void) { printf("%zu\\n", ${calls.map((name) => `${name}(1)`).join(' + ')}); }\n`,
    ...Object.fromEntries(libraries.map((library) => [`lib${library}/lib${library}.h`, headerText(library)])),
    ...Object.fromEntries(range(count).map((index) => [sourcePath(index), sourceText(index)])),
  };
}

const buildFiles = {
  formwork: (libraries) => ({
    'formwork.lua': `project { name = "bench" }
local libraries = {}
for i = 0, ${libraries.length - 1} do
  subdirectory("lib" .. i)
  table.insert(libraries, "lib" .. i .. ":l" .. i)
end
c.program { name = "app", sources = "main.c", includes = "common", deps = libraries }\n`,
    ...Object.fromEntries(
      libraries.map((i) => [
        `lib${i}/formwork.lua`,
        `c.library { name = "l${i}", sources = "*.c", private_includes = "../common" }\n`,
      ]),
    ),
  }),

  ninja(libraries, compiler = 'gcc') {
    const objects = (library) => range(perLibrary).map((each) => sourcePath(library * perLibrary + each));
    const lines = [
      `rule cc\n  command = ${compiler} -g -Icommon -MD -MF $out.d -c $in -o $out\n  depfile = $out.d\n  deps = gcc`,
      'rule ar\n  command = rm -f $out && ar qcsD $out $in',
      'rule link\n  command = gcc $in -o $out',
      ...['main.c', ...libraries.flatMap(objects)].map((source) => `build out/${source}.o: cc ${source}`),
      ...libraries.map(
        (i) =>
          `build out/libl${i}.a: ar ${objects(i)
            .map((source) => `out/${source}.o`)
            .join(' ')}`,
      ),
      `build out/debug/app: link out/main.c.o ${libraries.map((i) => `out/libl${i}.a`).join(' ')}\n`,
    ];
    return { 'build.ninja': lines.join('\n') };
  },

  ccache: (libraries) => buildFiles.ninja(libraries, 'ccache gcc'),
};

export function writeCProject(tool, directory, count) {
  for (const [path, text] of Object.entries({
    ...sources(count),
    ...buildFiles[tool](range(count / perLibrary)),
  })) {
    fs.mkdirSync(dirname(join(directory, path)), { recursive: true });
    fs.writeFileSync(join(directory, path), text);
  }
}
