import {
  baseDirectories,
  BuildError,
  capitalizeAbi,
  didYouMean,
  laterDialect,
  parseSlot,
  type Place,
  type Platform,
  type Task,
  type TaskKind,
  tokens,
  type UserDirectories,
} from '@formwork/core';

/** Where a function has its private directories. They start with a dot to stay out of its globs. */
export const privateDirectories: UserDirectories = {
  HOME: baseDirectories[0],
  CACHE: '.cache',
  DATA: '.data',
  CONFIG: '.config',
  STATE: '.state',
  RUNTIME: '.runtime',
};
export const slotsDirectory = '.slot';
export const inputsDirectory = '.in';

export const slotDirectory = (slot: string) => `${slotsDirectory}/${slot}`;
export const isUserDirectory = (name: string): name is keyof UserDirectories =>
  Object.hasOwn(privateDirectories, name);

export interface Context {
  task: Task;
  /** The request slot. */
  slot: string | undefined;
  platform: Platform;
  install: boolean;
}

export const slotVariableKind: TaskKind<string, string> = {
  name: 'slot-variable',
  async run(task, wanted) {
    const variables = task.build.host.all(tokens.slotVariable);
    return variables.findLast(({ name }) => name === wanted)!.value(task);
  },
};

/** The slot that dotted terms and context variables stand for. */
export async function slotName(
  parts: string,
  { task, slot, platform }: Context,
  place: Place,
): Promise<string> {
  if (parts === 'request' && slot) return slot;
  const terms: string[] = [];
  for (const part of parts.split('.').map(capitalizeAbi)) {
    if (!/^[a-z]/.test(part)) terms.push(part);
    else if (part === 'execution_abi') terms.push(platform.abi);
    else if (part === 'request' && slot) terms.push(slot);
    else if (part === 'request') {
      throw new BuildError({
        message: 'there is no request slot here',
        location: place(),
        hint: 'Name the slot, such as Release.Agnostic.',
      });
    } else {
      const variables = task.build.host.all(tokens.slotVariable);
      const variable = variables.findLast(({ name }) => name === part);
      const known = ['request', 'execution_abi', ...variables.map(({ name }) => name)];
      if (!variable && part === 'target_abi')
        throw new BuildError(laterDialect('`target_abi`', 'Use `request`, or name the ABI.', place()));
      if (!variable) {
        throw new BuildError({
          message: `unknown context variable \`${part}\``,
          location: place(),
          hint:
            didYouMean(part, known) ??
            `The context variables are ${known.join(', ')}; other terms start with a capital.`,
        });
      }
      terms.push(await task.ask(slotVariableKind, part));
    }
  }
  return parseSlot(terms.join('.'), place);
}

/** The variables that mean the same in a form and outside one. */
export function commonVariable(
  name: string,
  context: Context,
  place: Place,
): string | Promise<string> | undefined {
  const windows = context.platform.osFamily === 'windows';
  if (name.startsWith('SLOTNAME.')) return slotName(name.slice('SLOTNAME.'.length), context, place);
  if (name === '/') return context.install && windows ? '\\' : '/';
  if (name === '.exe.execution') return windows ? '.exe' : '';
  if (name === '.exe.target' || name === '.exe') return context.install && !windows ? '' : '.exe';
  return undefined;
}

export function unknownVariable(name: string, place: Place): never {
  const suffix = name.includes('.') && !name.startsWith('.') ? name.slice(name.indexOf('.')) : '.request';
  const prefixed = ['SLOT', 'SLOTABS', 'SLOTNAME', 'PARAM', 'PARAMFILE'].map((prefix) => prefix + suffix);
  const known = [...prefixed, ...Object.keys(privateDirectories), 'SRC', '.exe.execution', '.exe.target'];
  const meant = name === 'SLOT' ? 'Did you mean `SLOT.request`?' : didYouMean(name, known);
  throw new BuildError({
    message: known.includes(name)
      ? `\${${name}} has a meaning only inside a form`
      : `unknown variable \${${name}}`,
    location: place(),
    hint: known.includes(name)
      ? 'Give a path or a value instead.'
      : (meant ?? `To pass it on to a shell, write \`\${${name}}.`),
  });
}

const systems: Record<string, string> = { macos: 'darwin' };
const machines: Record<string, string> = {
  'x86-64': 'x86_64',
  'x86-32': 'x86',
  'arm-a64': 'arm64',
  'arm-a32': 'arm32v7',
};

/** The platform that a form's constraints ask for, which is where its function will run. */
export function constrainedPlatform(host: Platform, constraints: Readonly<Record<string, string>>): Platform {
  const osFamily = constraints.OSFamily?.toLowerCase() ?? host.osFamily;
  const isa = constraints.ISA?.toLowerCase() ?? host.isa;
  if (osFamily === host.osFamily && isa === host.isa) return host;
  return {
    osFamily,
    isa,
    abi: capitalizeAbi(`${systems[osFamily] ?? osFamily}_${machines[isa] ?? isa.replaceAll('-', '_')}`),
  };
}
