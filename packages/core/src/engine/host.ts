import 'reflect-metadata/lite';
import { AsyncSeriesBailHook, AsyncSeriesWaterfallHook, type FullTap } from 'tapable';
import { container, type DependencyContainer } from 'tsyringe';
import { apiVersion, type Hooks, type Host, type Plugin } from '../contract/host.js';
import { tokens } from '../contract/services.js';
import type { Task, TaskKind } from '../contract/task.js';
import type { Token } from '../contract/token.js';
import { blame } from '../model/blame.js';
import type { Culprit } from '../model/culprit.js';
import { BuildError } from '../model/diagnostic.js';
import type { Settings } from '../system/settings.js';
import { culpritFor, guardProvided } from './provided.js';
import { Untracked } from './untracked.js';

export class PluginHost implements Host {
  readonly container: DependencyContainer = container.createChildContainer();
  readonly hooks: Hooks = {
    resolve: new AsyncSeriesBailHook(['query', 'task']),
    fetch: new AsyncSeriesBailHook(['request', 'task']),
    execute: new AsyncSeriesBailHook(['action', 'task']),
    store: new AsyncSeriesWaterfallHook(['tiers', 'build']),
    attest: new AsyncSeriesBailHook(['claim', 'task']),
  };
  readonly plugins: Plugin[] = [];
  readonly untracked = new Untracked();
  /** By the name of a task kind. A plugin asks with its own copy of a kind, so the guarded one is not enough. */
  readonly kindCulprits = new Map<string, Culprit>();
  /** The plugin whose `apply` is running. */
  private starting: Plugin | undefined;

  constructor(readonly settings: Settings) {
    for (const [name, hook] of this.namedHooks)
      hook.intercept({ register: (tap) => this.guarded(tap, name) });
  }

  provide<T>(token: Token<T>, given: T): void {
    const plugin = this.starting?.name;
    const value = plugin === undefined ? given : guardProvided(plugin, token, given);
    if (plugin !== undefined && token === tokens.taskKind)
      this.kindCulprits.set((given as TaskKind).name, culpritFor(plugin, token, given));
    this.container.register<T>(token, {
      useValue: this.isTracked ? value : this.untracked.provided(token, value),
    });
  }

  all<T>(token: Token<T>): T[] {
    this.untracked.taken(token);
    return this.container.isRegistered(token) ? this.container.resolveAll<T>(token) : [];
  }

  get<T>(token: Token<T>): T {
    this.untracked.taken(token);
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
    const [outer, interceptors] = [this.starting, this.interceptorCount];
    this.starting = plugin;
    try {
      await plugin.apply(this);
    } catch (error) {
      throw blame(error, plugin.name, 'as it started');
    } finally {
      this.starting = outer;
    }
    if (!plugin.repeatable && this.interceptorCount > interceptors) this.untracked.everywhere = true;
    this.plugins.push(plugin);
  }

  private get namedHooks() {
    return Object.entries(this.hooks) as [string, Hooks['resolve']][];
  }

  private get interceptorCount(): number {
    return this.namedHooks.flatMap(
      ([, hook]) => (hook as unknown as { interceptors: unknown[] }).interceptors,
    ).length;
  }

  /** Whether what is being added comes from a `repeatable` plugin. Outside `apply` it could be from any. */
  private get isTracked(): boolean {
    return (this.starting ? [this.starting] : this.plugins).every(({ repeatable }) => repeatable);
  }

  /** Names the plugin in its errors, and keeps the graph from reusing what it may have got from anywhere. */
  private guarded(tap: FullTap, hook: string): FullTap {
    // A store's tiers hold results, but decide none.
    const isTracked = hook === 'store' || this.isTracked;
    const fail = (error: unknown): never => {
      throw blame(error, tap.name, `on the ${hook} hook`);
    };
    const fn = (first: unknown, second: unknown, ...callback: unknown[]) => {
      if (!isTracked) (second as Partial<Task> | undefined)?.unrepeatable?.();
      try {
        const answer: unknown = tap.fn(first, second, ...callback);
        return tap.type === 'promise' ? Promise.resolve(answer).catch(fail) : answer;
      } catch (error) {
        return fail(error);
      }
    };
    return { ...tap, fn };
  }
}
