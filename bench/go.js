// One edit of a Go module, against a warm `go build` with the same flags: node bench/go.js [PACKAGES] [ROUNDS] [IMPORT]
// It uses no network. The program imports IMPORT, by default net/http, which brings in cgo and much of the library.
import fs from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { compare, expectRan, formwork, remove, run } from './measure.js';

const [packages = 100, rounds = 9] = process.argv.slice(2, 4).map(Number);
const imported = process.argv[4] ?? 'net/http';
const [files, functions] = [10, 20];
const standard = ['bytes', 'errors', 'fmt', 'io', 'os', 'sort', 'strings'];
const upTo = (count, each) => Array.from({ length: count }, (_, index) => each(index));

function fileText(file, seed) {
  const one = (at) =>
    `func f${file}_${at}(n int) (s int) { for i := 0; i < n; i++ { s += i * ${at || seed} }; return }\n`;
  const sum = upTo(functions, (at) => `f${file}_${at}(n)`).join(' + ');
  return `package part\n${upTo(functions, one).join('')}func F${file}(n int) int { return ${sum} }\n`;
}

function mainText(seed) {
  const imports = upTo(packages, (at) => `import p${at} "example.com/bench/p${at}"\n`).join('');
  const calls = upTo(
    packages,
    (at) => `\ts += ${upTo(files, (file) => `p${at}.F${file}(${seed})`).join(' + ')}\n`,
  );
  return `package main\nimport _ "${imported}"\n${imports}func main() {\n\ts := 0\n${calls.join('')}\tprintln(s)\n}\n`;
}

const root = fs.mkdtempSync(join(tmpdir(), 'formwork-bench-go-'));
const offline = ['env', 'GOPROXY=off', 'GOSUMDB=off', 'GOTOOLCHAIN=local'];
const flags = ['-trimpath', '-buildvcs=false', '-gcflags=all=-N -l'];
const commands = {
  formwork: [...offline, ...formwork, 'build'],
  go: [...offline, `GOCACHE=${join(root, 'cache')}`, 'go', 'build', ...flags, '-o', 'out/debug/app'],
};

function write(name, path, text) {
  fs.mkdirSync(dirname(join(root, name, path)), { recursive: true });
  fs.writeFileSync(join(root, name, path), text);
}

/** Times both builds, each after `change`, in which Formwork must run that many steps. */
function measure(count, ran, change = () => {}) {
  const step = (name) => (round) => {
    change(name, round + 2);
    const result = run(commands[name], join(root, name));
    return name === 'formwork' ? expectRan(result, ran) : result;
  };
  return compare({ formwork: step('formwork'), go: step('go') }, count);
}

function start(name) {
  write(name, 'formwork.lua', 'go.program { name = "app" }\n');
  write(name, 'go.mod', 'module example.com/bench\n\ngo 1.19\n');
  write(name, 'main.go', mainText(1));
  for (let at = 0; at < packages; at++)
    upTo(files, (file) => write(name, `p${at}/f${file}.go`, fileText(file, 1)));
}

try {
  const cases = {
    'from nothing': measure(1, 1, start),
    unchanged: measure(rounds, 0),
    'edit the program': measure(rounds, 1, (name, seed) => write(name, 'main.go', mainText(seed))),
    'edit a library': measure(rounds, 1, (name, seed) => write(name, 'p0/f0.go', fileText(0, seed))),
    // Each round has a set of imports that none had before, so its list is never cached.
    'edit the imports': measure(rounds, 1, (name, seed) => {
      const imports = upTo(seed, (at) => `import _ "example.com/bench/p${(at + 1) % packages}"\n`);
      write(name, 'p0/f0.go', fileText(0, seed).replace('\n', `\n${imports.join('')}`));
    }),
    'edit the standard imports': measure(rounds, 1, (name, seed) => {
      const imports = standard.filter((_, bit) => seed & (1 << bit)).map((path) => `import _ "${path}"\n`);
      write(name, 'p0/f0.go', fileText(0, seed).replace('\n', `\n${imports.join('')}`));
    }),
  };
  const [ours, theirs] = Object.keys(commands).map((name) => run(['out/debug/app'], join(root, name)).output);
  if (ours !== theirs) throw new Error(`the two programs differ: ${ours} and ${theirs}`);

  const node = compare({ node: () => run([process.execPath, '-e', '0'], join(root, 'go')) }, rounds).node
    .seconds;
  const ms = (seconds) => `${Math.round(seconds * 1000)} ms`;
  const version = run([...offline, 'go', 'env', 'GOVERSION'], join(root, 'go')).output.trim();
  console.log(
    `${version}, ${packages} packages of ${files} files; medians of ${rounds}; Node starts in ${ms(node)}\n`,
  );
  console.log('| Case | Formwork | Go | Aim: 1.5 x Go + Node |\n| --- | --- | --- | --- |');
  for (const [name, { formwork: own, go }] of Object.entries(cases)) {
    const aim = name.startsWith('edit') ? ms(1.5 * go.seconds + node) : '';
    console.log(`| ${name} | ${ms(own.seconds)} | ${ms(go.seconds)} | ${aim} |`);
  }
} finally {
  remove(root);
}
