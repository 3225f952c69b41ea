// The parts of one build, and what each is made from. Every build has a child of the plugins' container, in
// which each part is made when it is first needed, and is given just the parts that it uses.
import 'reflect-metadata/lite';
import { type DependencyContainer, instanceCachingFactory } from 'tsyringe';
import { Explainer } from '../actions/explainer.js';
import { History } from '../actions/history.js';
import { Jobs } from '../actions/jobs.js';
import { stepKinds } from '../actions/kinds.js';
import { MachineDigests } from '../actions/machine-file.js';
import { ReportedInputs } from '../actions/reported-inputs.js';
import { Runner } from '../actions/runner.js';
import { StepCache } from '../actions/step-cache.js';
import { StepExecutor } from '../actions/step-executor.js';
import { StepRecorder } from '../actions/step-recorder.js';
import type { Build } from '../contract/build.js';
import type { Host } from '../contract/host.js';
import { tokens } from '../contract/services.js';
import type { TaskKind } from '../contract/task.js';
import { Definitions } from '../definitions/definitions.js';
import { resolveKind } from '../definitions/resolution.js';
import { sourceKind } from '../sources/source.js';
import { Borrowing } from '../store/borrowing.js';
import { SharedTier } from '../store/shared-tier.js';
import { Store } from '../store/store.js';
import type { StoreTier } from '../store/tier.js';
import { Traces } from '../store/traces.js';
import type { Interruption } from '../system/interruption.js';
import { Scratch } from '../system/scratch.js';
import type { Settings } from '../system/settings.js';
import type { Warnings } from '../system/warnings.js';
import { Meanings } from '../tasks/meanings.js';
import type { Memory } from '../tasks/memory.js';
import { Scheduler } from '../tasks/scheduler.js';
import type { TaskNode } from '../tasks/task-node.js';
import type { PluginHost } from './host.js';

/** What a build is given, from the engine or, for `tiers`, from the store hook. */
export interface Given {
  build: Build;
  host: Host;
  settings: Settings;
  interruption: Interruption;
  warnings: Warnings;
  lost: Set<string>;
  memory: Memory | undefined;
  /** Whether something that no task observed may bear on this one's result. */
  isUntracked: (task: TaskNode) => boolean;
  tiers: readonly StoreTier[];
}

interface Made {
  scratch: Scratch;
  localTiers: StoreTier[];
  borrowing: Borrowing;
  sharedTiers: SharedTier[];
  store: Store;
  traces: Traces;
  meanings: Meanings;
  definitions: Definitions;
  kinds: Map<string, TaskKind>;
  scheduler: Scheduler;
  jobs: Jobs;
  history: History;
  reportedInputs: ReportedInputs;
  stepCache: StepCache;
  runner: Runner;
}

type Parts = Given & Made;
type Get = <Name extends keyof Parts>(name: Name) => Parts[Name];

const factories: { [Name in keyof Made]: (get: Get) => Made[Name] } = {
  scratch: (get) => new Scratch(get('settings').directories.cache),

  localTiers: (get) => get('tiers').filter((tier) => !tier.shared),
  borrowing: (get) => new Borrowing(get('host').all(tokens.signer).at(-1), get('tiers')),
  sharedTiers(get) {
    const tiers = get('settings').offline ? [] : get('tiers').filter((tier) => tier.shared);
    return tiers.map(
      (tier) => new SharedTier(tier, get('borrowing'), get('interruption').signal, get('warnings')),
    );
  },
  store: (get) =>
    new Store(
      get('localTiers'),
      get('sharedTiers'),
      get('lost'),
      get('scratch'),
      get('interruption'),
      get('warnings'),
    ),
  traces: (get) => new Traces(get('localTiers'), get('sharedTiers'), get('store'), get('borrowing')),

  meanings: (get) => new Meanings(get('memory')?.graph),
  definitions: (get) => new Definitions(get('host'), get('meanings')),
  kinds(get) {
    const kinds: TaskKind[] = [...get('host').all(tokens.taskKind), resolveKind, sourceKind, ...stepKinds];
    return new Map(kinds.map((kind) => [kind.name, kind]));
  },
  scheduler: (get) =>
    new Scheduler(
      get('build'),
      get('kinds'),
      get('meanings'),
      get('memory'),
      get('isUntracked'),
      (get('host') as PluginHost).kindCulprits,
    ),

  jobs(get) {
    const scheduler = get('scheduler');
    return new Jobs(get('settings').jobs, () => scheduler.resume());
  },
  history: (get) => new History(get('settings')),
  reportedInputs: (get) =>
    new ReportedInputs(MachineDigests.of(get('build')), get('settings').projectDirectory),
  stepCache: (get) => new StepCache(get('traces'), get('reportedInputs')),
  runner: (get) =>
    new Runner(
      get('build'),
      get('stepCache'),
      new StepExecutor(get('build'), get('jobs')),
      new StepRecorder(get('stepCache'), get('reportedInputs'), get('history')),
      new Explainer(get('history'), get('traces'), get('reportedInputs')),
      get('history'),
    ),
};

const tokenOf = (name: string) => `formwork.build.${name}`;

export class BuildServices {
  private readonly container: DependencyContainer;

  constructor(parent: DependencyContainer) {
    this.container = parent.createChildContainer();
    for (const [name, make] of Object.entries(factories))
      this.container.register<unknown>(tokenOf(name), {
        useFactory: instanceCachingFactory(() => make(this.get)),
      });
  }

  give(parts: Partial<Given>): void {
    // A factory, because tsyringe takes no undefined value.
    for (const [name, part] of Object.entries(parts))
      this.container.register<unknown>(tokenOf(name), { useFactory: () => part });
  }

  readonly get: Get = (name) => this.container.resolve(tokenOf(name));
}
