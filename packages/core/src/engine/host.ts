import 'reflect-metadata/lite';
import { AsyncSeriesBailHook, AsyncSeriesWaterfallHook, type FullTap } from 'tapable';
import { container, type DependencyContainer } from 'tsyringe';
import type { Action, Execution } from '../model/action.js';
import type { Claim, Voucher } from '../model/attestation.js';
import type { Build } from './build.js';
import type { Definition, Query } from '../contract/definition.js';
import { BuildError, errorCode, errorMessage, isBuildError, isCancelled } from '../model/diagnostic.js';
import type { FetchRequest, Source } from '../model/mirror.js';
import type { Token } from '../contract/services.js';
import type { Settings } from '../system/settings.js';
import { isLostBlob } from '../store/store.js';
import type { Task } from '../contract/task.js';
import type { StoreTier } from '../contract/tier.js';

export const apiVersion = 1;

export interface Plugin {
  name: string;
  /** The version of this API that the plugin was written for; 1 if absent. */
  apiVersion?: number;
  /**
   * Promises that the plugin reads files and variables that bear on a result only through a `Task`.
   * Unchanged builds are skipped only if every plugin says so.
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
  execute: AsyncSeriesBailHook<[Action, Task], Execution | undefined>;
  /** Called as a build starts. Each plugin returns the tiers so far, with its own added. */
  store: AsyncSeriesWaterfallHook<[StoreTier[], Build]>;
  attest: AsyncSeriesBailHook<[Claim, Task], Voucher | undefined>;
}

/** What a plugin is given: the hooks, and a container through which plugins find each other. */
export class Host {
  readonly container: DependencyContainer = container.createChildContainer();
  readonly hooks: Hooks = {
    resolve: new AsyncSeriesBailHook(['query', 'task']),
    fetch: new AsyncSeriesBailHook(['request', 'task']),
    execute: new AsyncSeriesBailHook(['action', 'task']),
    store: new AsyncSeriesWaterfallHook(['tiers', 'build']),
    attest: new AsyncSeriesBailHook(['claim', 'task']),
  };
  readonly plugins: Plugin[] = [];

  constructor(readonly settings: Settings) {
    for (const [name, hook] of Object.entries(this.hooks) as [string, Hooks['resolve']][]) {
      hook.intercept({ register: (tap) => withBlame(tap, name) });
    }
  }

  provide<T>(token: Token<T>, value: T): void {
    this.container.register<T>(token, { useValue: value });
  }

  all<T>(token: Token<T>): T[] {
    return this.container.isRegistered(token) ? this.container.resolveAll<T>(token) : [];
  }

  get<T>(token: Token<T>): T {
    if (this.container.isRegistered(token)) return this.container.resolve<T>(token);
    throw new BuildError({
      message: `no plugin provides ${token.description}`,
      hint: '`formwork plugins` shows which plugins are active.',
    });
  }

  async use(plugin: Plugin): Promise<void> {
    const wanted = plugin.apiVersion ?? 1;
    if (wanted !== apiVersion) {
      throw new BuildError({
        message: `the plugin ${plugin.name} wants plugin API version ${wanted}, and this Formwork has version ${apiVersion}`,
        hint: 'Use a release of the plugin that matches this Formwork.',
      });
    }
    try {
      await plugin.apply(this);
    } catch (error) {
      throw blame(error, plugin.name, 'as it started');
    }
    this.plugins.push(plugin);
  }
}

/** Names the plugin in an error that it did not mean to throw. */
export function blame(error: unknown, plugin: string, when: string): unknown {
  const diskFull = errorCode(error) === 'ENOSPC';
  if (isBuildError(error) || isCancelled(error) || isLostBlob(error) || diskFull) return error;
  return new BuildError({
    message: `the plugin ${plugin} failed ${when}: ${errorMessage(error)}`,
    details: process.env.FORMWORK_DEBUG && error instanceof Error ? error.stack?.split('\n') : undefined,
    hint: 'FORMWORK_DEBUG=1 shows where it arose.',
  });
}

function withBlame(tap: FullTap, hook: string): FullTap {
  if (tap.type === 'async') return tap;
  const fail = (error: unknown): never => {
    throw blame(error, tap.name, `on the ${hook} hook`);
  };
  const fn = (first: unknown, second: unknown) => {
    try {
      const answer: unknown = tap.fn(first, second);
      return tap.type === 'promise' ? Promise.resolve(answer).catch(fail) : answer;
    } catch (error) {
      return fail(error);
    }
  };
  return { ...tap, fn };
}
