// A hook says what it read only after it has run, so its result is found in two steps. The digest of its
// config leads to the dependencies that it listed last time, and their content leads to the result.
import { join, parse } from 'node:path';
import {
  type Action,
  BuildError,
  filesOf,
  type JsonObject,
  listSome,
  readSources,
  settleAll,
  sha256,
  sortTree,
  statIfAny,
  subtree,
  type Task,
  traceKey,
  type Tree,
  treeDigest,
  type TreeFile,
  treeFile,
} from '@formwork/core';
import { type BuildConfig, targetOf } from './build-config.js';
import { type BuildOutput, parseBuildOutput } from './build-output.js';
import { hookAction, packageConfig, rootFile } from './hook-action.js';
import { parseSite, rootMark, work } from './layout.js';
import type { DartPackage, Packages } from './packages.js';

/** What is the same for every hook of one target. */
export interface Plan {
  packages: Packages;
  config: BuildConfig;
  command: readonly string[];
  hook: string;
  exclude: readonly string[];
  /** The paths of `cc`, `ar` and `ld`, and the digests of those programs. */
  compiler: { paths: Record<string, string>; digests: string[] };
  rerun: boolean;
}

export interface HookResult extends BuildOutput {
  pkg: DartPackage;
  /** Its out_dir. */
  tree: Tree;
}

type Listed = [site: string, digest: string][];
const shared = { shared: true };

/** Runs the package's hook after those of all that it depends on, unless its last result still holds. */
export function hookResult(parent: Task, plan: Plan, pkg: DartPackage): Promise<HookResult> {
  const label = `package:${pkg.name} (${targetOf(plan.config)})`;
  const { packages, ...settings } = plan;
  const below = packages.below(pkg);
  // The command read the packages and its options, so the key has to say what the hook is given of them.
  const described = [pkg, ...below].map((each) => [each, packages.pubspec(each)]);
  const given = sha256(JSON.stringify([settings, described]));
  return parent.need({ key: `dart hook ${label} ${given}`, label }, async (task) => {
    const results = await settleAll(
      below.filter(({ hasHook }) => hasHook).map((each) => hookResult(task, plan, each)),
    );
    return new Hook(task, plan, pkg, label, below, results).result();
  });
}

class Hook {
  /** Each package as the hook was given it, once it has run. */
  private readonly given = new Map<string, Tree>();

  constructor(
    private readonly task: Task,
    private readonly plan: Plan,
    private readonly pkg: DartPackage,
    private readonly label: string,
    private readonly below: readonly DartPackage[],
    private readonly results: readonly HookResult[],
  ) {}

  async result(): Promise<HookResult> {
    const { task, plan, pkg } = this;
    const { build } = task;
    const direct = this.results.filter((each) => plan.packages.pubspec(pkg).dependencies.includes(each.pkg));
    const action = hookAction(task, pkg, plan.command, {
      ...plan.config,
      dependency_metadata: Object.fromEntries(direct.map((each) => [each.pkg.name, each.metadata])),
      c_compiler: plan.compiler.digests.length > 0 ? plan.compiler.paths : undefined,
    });
    const key = await this.key(action, direct);
    const ignored = plan.rerun || build.ignoresCache;
    const last = ignored ? undefined : ((await build.traces.read(key, shared))?.data as Listed | undefined);
    let reason = ignored
      ? 'earlier results are ignored in this build'
      : 'it has not run with this config before';
    if (last) {
      const now = await this.digests(last.map(([site]) => site));
      const found = await build.traces.locate(traceKey(key, now), shared);
      const output = found?.trace.data as BuildOutput | undefined;
      if (found && output && this.filesExist(output, found.trace.tree)) {
        task.actions++;
        build.summary.cached++;
        build.emit({
          type: 'action-cached',
          action: build.nextId(),
          task: task.key,
          label: this.label,
          key: found.trace.key,
          tier: found.tier,
        });
        return { ...output, pkg, tree: found.trace.tree };
      }
      const changed = now
        .filter(([, digest], i) => digest !== last[i]![1])
        .map(([site]) => site.replace(/^packages\//, ''));
      reason = changed.length > 0 ? `${listSome(changed)} changed` : 'its stored result is gone';
    }

    const started = Date.now();
    const { output, tree } = await this.run(action, reason);
    const sites = [...new Set([`packages/${pkg.name}/${plan.hook}`, ...output.dependencies])].sort();
    const hostFiles: string[] = [];
    const listed = await this.digests(sites, hostFiles);
    // A file outside the packages is read in place, so one edited since the start may have been read either way.
    if (!build.ignoresCache && hostFiles.every((path) => (statIfAny(path)?.ctimeMs ?? started) < started)) {
      await build.traces.write({ key: traceKey(key, listed), tree, data: output }, shared);
      await build.traces.write({ key, tree: [], data: listed }, shared);
    }
    return { ...output, pkg, tree };
  }

  private async key(action: Action, direct: readonly HookResult[]): Promise<string> {
    const { task, plan } = this;
    const execution = await task.build.host.hooks.execute.promise(action, task);
    return traceKey('dart hook 1', {
      commands: action.commands,
      // With the config in it.
      environment: action.environment,
      executor: execution?.executor,
      identity: execution?.identity,
      compiler: plan.compiler.digests,
      // In place of package_root, which names the version but also the checkout.
      versions: [this.pkg, ...this.below].map((each) => [each.name, plan.packages.pubspec(each).version]),
      // Metadata that points into an out_dir means what is there.
      pointedAt: direct.some(({ metadata }) => JSON.stringify(metadata).includes(`${rootMark}/${work}/out/`))
        ? this.results.map(({ tree }) => treeDigest(tree))
        : [],
    } satisfies JsonObject);
  }

  private async run(action: Action, reason: string): Promise<{ output: BuildOutput; tree: Tree }> {
    const { task, pkg, label } = this;
    const { store } = task.build;
    for (const each of [pkg, ...this.below]) this.given.set(each.name, await this.read(each, '.', true));
    const under = (directory: string, tree: Tree) =>
      tree.map((entry) => ({ ...entry, path: `${work}/${directory}/${entry.path}` }));
    const inputs = sortTree([
      ...this.given.get(pkg.name)!,
      ...this.below.flatMap(({ name }) => under(`packages/${name}`, this.given.get(name)!)),
      ...this.results.flatMap((each) => under(`out/${each.pkg.name}`, each.tree)),
      treeFile('.dart_tool/package_config.json', await store.putBytes(packageConfig(pkg, this.below))),
    ]);
    const place = () => ({ file: join(pkg.root, this.plan.hook), line: 1, column: 1 });
    // The action's own key would miss the files that the hook reads outside its directory.
    const outputs = await task.build.runAction(task, {
      action: { ...action, inputs },
      label,
      uncached: reason,
      place,
    });

    const made = filesOf(subtree(outputs, `${work}/out/${pkg.name}`));
    const written = made.find(({ path }) => path === 'build_output.yaml');
    const root = filesOf(outputs).find(({ path }) => path === rootFile);
    if (!written || !root) {
      throw new BuildError({
        message: `the build hook of ${pkg.name} wrote no build_output.yaml`,
        location: place(),
        hint: 'A hook writes it into the out_dir of its config, even in a dry run.',
      });
    }
    const tree = made.filter((file) => file !== written);
    const output = parseBuildOutput(await store.bytes(written), {
      pkg,
      config: this.plan.config,
      root: (await store.bytes(root)).toString(),
      isFile: (site) => this.isFile(site, tree),
    });
    return { output, tree };
  }

  private async read(pkg: DartPackage, path: string, keep: boolean): Promise<TreeFile[]> {
    const { projectDirectory, directories } = this.task.build.settings;
    const unwanted = [
      ...Object.values(directories),
      ...this.plan.exclude.map((each) => join(projectDirectory, each, '.')),
    ];
    const left = unwanted.filter((each) => each.startsWith(join(pkg.root, '/')));
    const skip = (each: string) =>
      /(?:^|\/)\.(?:dart_tool|git)(?:\/|$)/.test(each) ||
      left.some((other) => join(pkg.root, each, '/').startsWith(join(other, '/')));
    return skip(path) ? [] : ((await readSources(this.task, pkg.root, path, { skip, keep })) ?? []);
  }

  /** The content of each site: as the hook was given it if it has run, and otherwise as it is now. */
  private digests(sites: readonly string[], hostFiles: string[] = []): Promise<Listed> {
    const files = async (text: string): Promise<Tree> => {
      const site = parseSite(text);
      if (site.area === 'host') {
        const { root } = parse(site.path);
        const found =
          (await readSources(this.task, root, site.path.slice(root.length), { keep: false })) ?? [];
        for (const { path } of found) hostFiles.push(join(root, path));
        return found;
      }
      const pkg = [this.pkg, ...this.below].find(({ name }) => name === site.name);
      const tree = site.area === 'out' ? this.outputsOf(site.name) : this.given.get(site.name);
      if (tree) return tree.filter(({ path }) => site.path === '.' || `${path}/`.startsWith(`${site.path}/`));
      return pkg ? this.read(pkg, site.path, false) : [];
    };
    return settleAll(
      sites.map(async (site): Promise<Listed[number]> => [site, treeDigest(await files(site))]),
    );
  }

  private outputsOf(name: string): Tree {
    return this.results.find(({ pkg }) => pkg.name === name)?.tree ?? [];
  }

  private isFile(text: string, own: Tree): boolean {
    const site = parseSite(text);
    if (site.area === 'out')
      return (site.name === this.pkg.name ? own : this.outputsOf(site.name)).some(
        ({ path }) => path === site.path,
      );
    const root = site.area === 'host' ? '' : this.plan.packages.byName.get(site.name)?.root;
    return root !== undefined && (this.task.stat(join(root, site.path))?.isFile() ?? false);
  }

  private filesExist({ assets }: BuildOutput, own: Tree): boolean {
    return (
      this.plan.config.dry_run ||
      assets.every(({ path, pathType }) => !path || pathType === 'system' || this.isFile(path, own))
    );
  }
}
