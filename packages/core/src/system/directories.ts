import { join, resolve } from 'node:path';

export type Environment = Readonly<Record<string, string | undefined>>;

export type UserDirectories = Record<'HOME' | 'CACHE' | 'DATA' | 'CONFIG' | 'STATE' | 'RUNTIME', string>;

/** The user's own directories, by the conventions of this system. */
export function userDirectories(env: Environment): UserDirectories {
  const HOME = env.HOME || env.USERPROFILE || process.getBuiltinModule('node:os').homedir();
  const local = env.LOCALAPPDATA || join(HOME, 'AppData', 'Local');
  const support = join(HOME, 'Library', 'Application Support');
  const usual = (xdg: string, mac: string) =>
    process.platform === 'win32' ? local : process.platform === 'darwin' ? mac : join(HOME, xdg);
  const STATE = env.XDG_STATE_HOME || usual('.local/state', support);
  return {
    HOME,
    CACHE: env.XDG_CACHE_HOME || usual('.cache', join(HOME, 'Library', 'Caches')),
    DATA: env.XDG_DATA_HOME || usual('.local/share', support),
    CONFIG: env.XDG_CONFIG_HOME || usual('.config', support),
    STATE,
    RUNTIME: env.XDG_RUNTIME_DIR || STATE,
  };
}

export interface Directories {
  valueStore: string;
  traceStore: string;
  /** `build.pub`, `build.sec` and other secret keys. */
  keys: string;
  /** What must outlive any cleaning, such as the trust store. */
  data: string;
  /** What can be deleted between builds: `scratch`, `views`, `graphs`, `history`. */
  cache: string;
}

export function defaultDirectories(env: Environment): Directories {
  const under = (base: keyof UserDirectories) =>
    env.FORMWORK_HOME ? resolve(env.FORMWORK_HOME) : join(userDirectories(env)[base], 'formwork');
  const stores = under('CACHE');
  return {
    valueStore: join(stores, 'values'),
    traceStore: join(stores, 'traces'),
    cache: join(stores, 'cache'),
    keys: join(under('CONFIG'), 'keys'),
    data: join(under('DATA'), 'data'),
  };
}
