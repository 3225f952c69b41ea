// Recursive: a plugin's hooks are given tasks, and a task reaches plugins through the host.
import type { AsyncSeriesBailHook, AsyncSeriesWaterfallHook } from 'tapable';
import type { DependencyContainer } from 'tsyringe';
import type { Action } from '../model/action.js';
import type { Claim, Voucher } from '../model/attestation.js';
import type { FetchRequest, Source } from '../model/mirror.js';
import type { StoreTier } from '../store/tier.js';
import type { Settings } from '../system/settings.js';
import type { Build } from './build.js';
import type { Definition, Query } from './definition.js';
import type { Execution } from './execution.js';
import type { Task } from './task.js';
import type { Token } from './token.js';

export const apiVersion = 1;

export interface Plugin {
  name: string;
  /** The version of this API that the plugin was written for; 1 if absent. */
  apiVersion?: number;
  /**
   * Promises that the plugin reads the files and variables that bear on a result only through a `Task`.
   * Without it, each task that calls on the plugin runs in every build.
   */
  repeatable?: boolean;
  apply(host: Host): void | Promise<void>;
}

/** A plugin package's default export. `optionsSchema` is a JSON Schema that the configuration is checked against. */
export type PluginFactory<Options = never> = ((options?: Options) => Plugin) & { optionsSchema?: object };

/** On all but `store`, plugins are asked in order and the first answer counts. */
export interface Hooks {
  resolve: AsyncSeriesBailHook<[Query, Task], Definition | undefined>;
  fetch: AsyncSeriesBailHook<[FetchRequest, Task], Source | undefined>;
  /** A tap with `parcels` lays actions out by `openStepDirectory` or `prepareAction`, and so takes `action.parcels`. */
  execute: AsyncSeriesBailHook<[Action, Task], Execution | undefined, { parcels?: boolean }>;
  /** Called as a build starts. Each plugin returns the tiers so far, with its own added. */
  store: AsyncSeriesWaterfallHook<[StoreTier[], Build]>;
  attest: AsyncSeriesBailHook<[Claim, Task], Voucher | undefined>;
}

/** What a plugin is given: the hooks, and a container through which plugins find each other. */
export interface Host {
  readonly settings: Settings;
  readonly container: DependencyContainer;
  readonly hooks: Hooks;
  readonly plugins: Plugin[];
  provide<T>(token: Token<T>, value: T): void;
  all<T>(token: Token<T>): T[];
  /** The last one provided. It is an error if there is none. */
  get<T>(token: Token<T>): T;
  use(plugin: Plugin): Promise<void>;
}
