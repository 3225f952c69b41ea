// Has a crash in what a plugin provides name that plugin, and not whoever happened to call it.
import { attribute, crashes, type Culprit } from '../model/culprit.js';
import { diagnosticsOf, isBuildError } from '../model/diagnostic.js';

type Callable = (...args: unknown[]) => unknown;

const isClass = (value: unknown) => /^class\b/.test(Function.prototype.toString.call(value));
const isCallable = (value: unknown): value is Callable => typeof value === 'function' && !isClass(value);
const isPlain = (value: unknown): value is object =>
  typeof value === 'object' &&
  value !== null &&
  [Object.prototype, null].includes(Object.getPrototypeOf(value));
const hasCode = (value: unknown): value is object =>
  isPlain(value) &&
  Object.values(Object.getOwnPropertyDescriptors(value)).some((member) => isCallable(member.value));

function rethrow(error: unknown, culprit: Culprit): never {
  if (!isBuildError(error)) throw attribute(error, culprit);
  // A command's build has turned its errors into diagnostics by now.
  for (const diagnostic of error.diagnostics.filter((each) => crashes.has(each)))
    Object.assign(diagnostic, diagnosticsOf(attribute(crashes.get(diagnostic), culprit))[0]);
  throw error;
}

function guardCalls(work: Callable, culprit: Culprit, owner?: object): Callable {
  const fail = (error: unknown) => rethrow(error, culprit);
  return new Proxy(work, {
    apply(_, self, args) {
      try {
        // On the owner itself, whose private fields a proxy lacks.
        const answer: unknown = Reflect.apply(work, owner ?? self, args);
        return answer instanceof Promise ? answer.catch(fail) : answer;
      } catch (error) {
        return fail(error);
      }
    },
  });
}

function guardMembers(value: object, culprit: Culprit): object {
  const guards = new WeakMap<object, unknown>();
  // A proxy may not change what a frozen member gives.
  const shown: object = Object.isFrozen(value)
    ? Object.assign(Object.create(Object.getPrototypeOf(value)), value)
    : value;
  return new Proxy(shown, {
    get(_, key) {
      const member: unknown = Reflect.get(value, key);
      if (typeof member !== 'function' && (typeof member !== 'object' || member === null)) return member;
      if (Object.getOwnPropertyDescriptor(shown, key)?.writable === false) return member;
      if (!guards.has(member)) {
        const nested = () => (hasCode(member) ? guardMembers(member, culprit) : member);
        guards.set(member, isCallable(member) ? guardCalls(member, culprit, value) : nested());
      }
      return guards.get(member);
    },
  });
}

export function culpritFor(plugin: string, token: symbol, value: unknown): Culprit {
  const name = typeof value === 'object' ? (value as { name?: unknown } | null)?.name : undefined;
  const what = token.description?.replace(/^formwork\./, '') ?? 'value';
  return { plugin, when: `in its ${what}${typeof name === 'string' ? ` \`${name}\`` : ''}` };
}

/**
 * What to hand out in place of `value`. Data is left as it is. So is a class or an instance under a token that
 * is not Formwork's, since its users may rely on its identity.
 */
export function guardProvided<T>(plugin: string, token: symbol, value: T): T {
  const culprit = culpritFor(plugin, token, value);
  if (isCallable(value)) return guardCalls(value, culprit) as T;
  const isService = token.description?.startsWith('formwork.') && typeof value === 'object' && value !== null;
  return isService || hasCode(value) ? (guardMembers(value as object, culprit) as T) : value;
}
