// The one function that every form runs, and what it computes. It leaves a record of all that it was given
// outside the project, so the test learns what ran without asking Formwork, and equal records mean equal work.

/** For `sh -e`. `$NAME`, `$WORD` and `$KIND` come from the form. */
export const script = (records) =>
  [
    'take() { if [ -d "$1" ]; then all="$all$1/,"; for f in "$1"/*; do take "$f"; done',
    'elif [ -f "$1" ]; then read -r line <"$1"; all="$all$1=$line,"; fi; }',
    'all=; for top in in0 in1 in2 in3 in4 notes; do take $top; done',
    'all="$NAME:$WORD:$KIND($all)"',
    `echo "$all" >${records}/$$`,
    'case $all in *bad*) exit 1;; esac',
    'if [ $KIND = measure ]; then all=$((${#all} % 2)); fi',
    'echo "$all" >$OUT/out',
    'printf $((${#all} % 3)) >$OUT/short',
  ].join('; ');

/** Describes `{ path: line }` as the script walks it. */
function describe(given) {
  const items = new Map();
  for (const [path, line] of Object.entries(given)) {
    const parts = path.split('/');
    for (let n = 1; n < parts.length; n++) items.set(parts.slice(0, n).join('/'), '/');
    items.set(path, `=${line}`);
  }
  const order = (path) => path.replaceAll('/', '\0');
  const paths = [...items.keys()].sort((a, b) => (order(a) < order(b) ? -1 : 1));
  return paths.map((path) => `${path}${items.get(path)},`).join('');
}

/** The `record` that the function leaves, and its `out` and `short` unless it fails. */
export function compute({ name, word, kind }, given) {
  const record = `${name}:${word}:${kind}(${describe(given)})`;
  if (record.includes('bad')) return { record };
  const out = kind === 'measure' ? String(record.length % 2) : record;
  return { record, out, short: String(out.length % 3) };
}
