import { join, resolve } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { BuildError, type JsonPath, type Task, tokens } from '@formwork/core';
import { isMap, parseYaml } from './yaml-file.js';

export interface DartPackage {
  name: string;
  root: string;
  /** The rest of its entry in package_config.json. */
  entry: { packageUri?: unknown; languageVersion?: unknown };
  hasHook: boolean;
}

export interface Pubspec {
  version: string;
  dependencies: DartPackage[];
}

/** The packages of a project. A pubspec is read only if a hook's package leads to it. */
export class Packages {
  private readonly pubspecs = new Map<DartPackage, Pubspec>();

  private constructor(
    private readonly task: Task,
    readonly byName: ReadonlyMap<string, DartPackage>,
  ) {}

  static async read(task: Task, hook: string): Promise<Packages> {
    const file = join(task.build.settings.projectDirectory, '.dart_tool', 'package_config.json');
    const bytes = task.readFile(file);
    const hint = 'Run `dart pub get` in the project.';
    if (!bytes) throw new BuildError({ message: `there is no ${file}`, hint });
    const { value, locate } = await task.build.host.get(tokens.valuesFiles).parseJson(file, bytes);
    const refuse = (path: JsonPath, message: string): never => {
      throw new BuildError({ message, location: locate(path), hint });
    };
    if (!isMap(value) || value.configVersion !== 2)
      return refuse(['configVersion'], 'configVersion must be 2');
    if (!Array.isArray(value.packages)) return refuse(['packages'], '`packages` must be a list');

    const byName = new Map<string, DartPackage>();
    value.packages.forEach((entry: unknown, i) => {
      const { name, rootUri, packageUri, languageVersion } = isMap(entry)
        ? entry
        : refuse(['packages', i], 'a package must be an object');
      if (typeof name !== 'string' || !/^\w[\w.-]*$/.test(name))
        return refuse(['packages', i, 'name'], 'this is not a package name');
      if (byName.has(name)) refuse(['packages', i, 'name'], `the package ${name} is listed twice`);
      const root =
        directoryOf(rootUri, file) ??
        refuse(['packages', i, 'rootUri'], `the rootUri of ${name} must be a file: URI or a relative one`);
      if (!task.stat(root)?.isDirectory())
        refuse(['packages', i, 'rootUri'], `the directory of the package ${name} does not exist: ${root}`);
      const hasHook = task.stat(join(root, hook))?.isFile() ?? false;
      if (!hasHook) refuseLaterHooks(task, name, root);
      byName.set(name, { name, root, entry: { packageUri, languageVersion }, hasHook });
    });
    return new Packages(task, byName);
  }

  pubspec(pkg: DartPackage): Pubspec {
    let pubspec = this.pubspecs.get(pkg);
    if (pubspec) return pubspec;
    const file = join(pkg.root, 'pubspec.yaml');
    const bytes = this.task.readFile(file);
    const yaml = bytes && parseYaml(file, bytes);
    const listed = yaml?.value.dependencies ?? {};
    if (!isMap(listed)) return yaml!.refuse(['dependencies'], '`dependencies` must be a map');
    const dependencies = Object.keys(listed)
      .sort()
      .map(
        (name) =>
          this.byName.get(name) ??
          yaml!.refuse(
            ['dependencies', name],
            `${pkg.name} depends on ${name}, which package_config.json does not list`,
            'Run `dart pub get` in the project.',
          ),
      );
    pubspec = { version: String(yaml?.value.version ?? ''), dependencies };
    this.pubspecs.set(pkg, pubspec);
    return pubspec;
  }

  /** All that the package depends on, however indirectly, other than itself. */
  below(pkg: DartPackage): DartPackage[] {
    const found = new Set([pkg]);
    for (const each of found) for (const dependency of this.pubspec(each).dependencies) found.add(dependency);
    return [...found].slice(1);
  }
}

/** Where packages have had their hooks since version 1 of the protocol. */
const laterHooks = ['hook/build.dart', 'hook/link.dart'];

/** To pass over such a package would be to write a mapping without its assets. */
function refuseLaterHooks(task: Task, name: string, root: string): void {
  const hook = laterHooks.find((path) => task.stat(join(root, path))?.isFile());
  if (hook === undefined) return;
  throw new BuildError({
    message: `the package ${name} has ${hook}, which belongs to a later version of Dart's hook protocol`,
    location: { file: join(root, hook), line: 1, column: 1 },
    hint: 'Formwork runs version 1, with build.dart beside pubspec.yaml. Leave this project to the Dart SDK, which runs its hooks itself.',
  });
}

function directoryOf(uri: unknown, base: string): string | undefined {
  try {
    return typeof uri === 'string' ? resolve(fileURLToPath(new URL(uri, pathToFileURL(base)))) : undefined;
  } catch {
    return undefined;
  }
}
