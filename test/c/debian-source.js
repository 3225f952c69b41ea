// Debian's source packages, fetched once through apt with lists of the tests' own.
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';

const cache = join(process.env.XDG_CACHE_HOME ?? join(homedir(), '.cache'), 'formwork-tests');

/** Options for apt-get that make it read this machine's mirrors as `deb-src`, and write only under `directory`. */
function sourceLists(directory) {
  for (const made of ['parts', 'lists/partial']) fs.mkdirSync(join(directory, made), { recursive: true });
  const parts = fs.readdirSync('/etc/apt/sources.list.d').map((name) => `sources.list.d/${name}`);
  for (const path of ['sources.list', ...parts].filter((each) => fs.existsSync(`/etc/apt/${each}`))) {
    const text = fs.readFileSync(`/etc/apt/${path}`, 'utf8');
    if (!/^sources\.list$|\/debian\.(?:list|sources)$/.test(path)) continue;
    fs.writeFileSync(
      join(directory, 'parts', path.replace('/', '-')),
      text.replace(/^(Types: )?deb /gm, '$1deb-src ').replace(/^Types: deb$/gm, 'Types: deb-src'),
    );
  }
  const settings = {
    'Dir::Etc::SourceList': '/dev/null',
    'Dir::Etc::SourceParts': join(directory, 'parts'),
    'Dir::State::Lists': join(directory, 'lists'),
    'Dir::Cache': directory,
  };
  return Object.entries(settings).flatMap(([name, value]) => ['-o', `${name}=${value}`]);
}

/** The directory of the unpacked package, with Debian's patches applied. Do not write to it. */
export function debianSource(name) {
  const directory = join(cache, `source-1-${name}`);
  if (fs.existsSync(directory)) return directory;
  const lists = join(cache, 'source-lists');
  const options = sourceLists(lists);
  const draft = fs.mkdtempSync(join(cache, 'draft-'));
  const apt = (...args) =>
    execFileSync('apt-get', [...options, '-qq', ...args], { cwd: draft, stdio: 'pipe' });
  try {
    try {
      apt('source', name);
    } catch {
      apt('update');
      apt('source', name);
    }
    const unpacked = fs.readdirSync(draft, { withFileTypes: true }).find((entry) => entry.isDirectory());
    fs.renameSync(join(draft, unpacked.name), directory);
  } finally {
    fs.rmSync(draft, { recursive: true, force: true });
  }
  return directory;
}
