export const usages = {
  run: '[--allow-spawn] [-e LUA] [-l MODULE] [-i] (RULE@VERSION [NAME=VALUE ...] | FILE [ARG ...])',
  lua: '[--analysis] [-e LUA] [-l MODULE] [-i] [-v] [FILE [ARG ...]]',
};
