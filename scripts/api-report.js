// Compares each package's public API with its report in api/, so that no release loses an export or a
// member unnoticed. `--update` writes the reports anew. The packages must have been built.
// With or without it, the script fails if anything in api/released.txt has gone. `--release` writes that list.
import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { CompilerState, Extractor, ExtractorConfig } from '@microsoft/api-extractor';
import { lostNames, publicNames } from './public-names.js';

const root = join(import.meta.dirname, '..');
const update = process.argv.includes('--update');
const temporary = mkdtempSync(join(tmpdir(), 'formwork-api-'));

const entryPoints = readdirSync(join(root, 'packages')).flatMap((name) => {
  const folder = join(root, 'packages', name);
  const { exports } = JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'));
  const typed = Object.entries(exports).filter(([, { types }]) => types);
  return typed.map(([subpath, { types }]) => ({
    folder,
    file: join(folder, types),
    report: name + subpath.slice(1).replaceAll('/', '-'),
  }));
});

const silent = { default: { logLevel: 'none' } };
const compilerOptions = { module: 'nodenext', target: 'es2023', types: ['node'], skipLibCheck: true };
const configure = ({ folder, file, report }) =>
  ExtractorConfig.prepare({
    packageJsonFullPath: join(folder, 'package.json'),
    configObjectFullPath: undefined,
    configObject: {
      projectFolder: folder,
      mainEntryPointFilePath: file,
      newlineKind: 'lf',
      compiler: { overrideTsconfig: { compilerOptions, files: [file] } },
      apiReport: {
        enabled: true,
        reportFileName: report,
        reportFolder: join(root, 'api'),
        reportTempFolder: temporary,
        // A plugin reaches such a type through one that is exported, so its members are public too.
        includeForgottenExports: true,
        tagsToReport: {},
      },
      messages: {
        compilerMessageReporting: silent,
        extractorMessageReporting: silent,
        tsdocMessageReporting: silent,
      },
    },
  });

const compilerState = CompilerState.create(configure(entryPoints[0]), {
  additionalEntryPoints: entryPoints.map(({ file }) => file),
});
const changed = entryPoints.filter((entryPoint) => {
  const messageCallback = (message) => void (message.handled = true);
  return Extractor.invoke(configure(entryPoint), { compilerState, localBuild: update, messageCallback })
    .apiReportChanged;
});
rmSync(temporary, { recursive: true });

const names = publicNames(compilerState.program, entryPoints);
const released = join(root, 'api/released.txt');
const lost = lostNames(readFileSync(released, 'utf8'), names);
if (lost.length > 0) {
  console.error(`These were released, and must keep working:\n${lost.join('\n')}`);
  process.exit(1);
}
if (process.argv.includes('--release')) writeFileSync(released, names);

if (changed.length > 0 && !update) {
  console.error(`The public API differs from api/: ${changed.map(({ report }) => report).join(', ')}.`);
  console.error('Run `npm run api -- --update`, and check in the diff that no released type is narrower.');
  process.exit(1);
}
