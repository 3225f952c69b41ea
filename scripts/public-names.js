// What the packages export, as text with one line for each export: `ENTRY NAME: FACT FACT ...`.
//
//   ()          it exists at run time, and is not only a type
//   a  a.b      it has the member a, inherited or not; and a's type, which is not exported, has the member b
//   a?  a=      the member may be left out; it may be assigned to
//
// A later release may add lines and facts, and may drop none.
import { createRequire } from 'node:module';

// The program comes from API Extractor's own TypeScript, whose flags may differ from ours.
const ts = createRequire(import.meta.resolve('@microsoft/api-extractor'))('typescript');
const { SymbolFlags, ModifierFlags } = ts;

const isOurs = (symbol) =>
  symbol?.declarations?.some((each) => !each.getSourceFile().fileName.includes('/node_modules/'));
const hasModifier = (symbol, flag) =>
  symbol.declarations.some((each) => ts.getCombinedModifierFlags(each) & flag);
const isWritable = (member) =>
  member.flags & SymbolFlags.SetAccessor ||
  (member.flags & SymbolFlags.Property && !hasModifier(member, ModifierFlags.Readonly));

/** `entryPoints` are `{ file, report }`. */
export function publicNames(program, entryPoints) {
  const checker = program.getTypeChecker();
  const original = (symbol) => (symbol.flags & SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol);
  const modules = entryPoints.map(({ file }) => checker.getSymbolAtLocation(program.getSourceFile(file)));
  const exported = new Set(modules.flatMap((module) => checker.getExportsOfModule(module).map(original)));

  function* membersOf(type, prefix = '') {
    for (const member of (type.isUnion() ? type.types : [type]).flatMap((each) => each.getProperties())) {
      if (!isOurs(member) || hasModifier(member, ModifierFlags.Private) || /^(#|__)/.test(member.name))
        continue;
      const name = prefix + member.name;
      yield name;
      if (member.flags & SymbolFlags.Optional) yield `${name}?`;
      if (isWritable(member)) yield `${name}=`;
      const inner = checker.getNonNullableType(checker.getTypeOfSymbol(member));
      if (!prefix && isOurs(inner.symbol) && !exported.has(inner.symbol)) yield* membersOf(inner, `${name}.`);
    }
  }

  const lines = modules.flatMap((module, index) =>
    checker.getExportsOfModule(module).map((alias) => {
      const symbol = original(alias);
      const isValue = checker.getPropertyOfType(checker.getTypeOfSymbol(module), alias.name);
      const type =
        symbol.flags & SymbolFlags.Type
          ? checker.getDeclaredTypeOfSymbol(symbol)
          : checker.getTypeOfSymbol(symbol);
      const facts = new Set([...(isValue ? ['()'] : []), ...membersOf(type)]);
      return [`${entryPoints[index].report} ${alias.name}:`, ...facts].join(' ');
    }),
  );
  return `${lines.sort().join('\n')}\n`;
}

function parse(text) {
  const lines = text.trim().split('\n');
  return new Map(lines.map((line) => line.split(':')).map(([name, facts]) => [name, facts.split(' ')]));
}

/** The lines of `released`, cut down to what `current` lacks. */
export function lostNames(released, current) {
  const now = parse(current);
  return [...parse(released)].flatMap(([name, facts]) => {
    if (!now.has(name)) return name;
    const lost = facts.filter((fact) => !now.get(name).includes(fact));
    return lost.length > 0 ? `${name}: ${lost.join(' ')}` : [];
  });
}
