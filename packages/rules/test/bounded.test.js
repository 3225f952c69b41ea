// The prelude's own matcher and table.move must give what Lua's own, in Wasmoon, do.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { test } from 'node:test';
import fc from 'fast-check';
import { runtime as fengari } from '@formwork/lua-fengari';
import { runtime as wasmoon } from '@formwork/lua-wasmoon';

// With no job small enough for the runtime, every case takes the prelude's own way.
const bounded = fs
  .readFileSync(new URL('../assets/rules/prelude/bounded.lua', import.meta.url), 'utf8')
  .replace('= 256, 10000', '= 2, 3')
  .replaceAll('#s <= items.longest', 'false');
const program = `
local native = { find = string.find, match = string.match, move = table.move }
;(function() ${bounded} end)()
local function shown(ok, ...)
  if not ok then return "error" end
  local all = table.pack(...)
  for i = 1, all.n do all[i] = type(all[i]) .. " " .. tostring(all[i]) end
  return table.concat(all, ",")
end
local function outcomes(find, match, move, s, pattern, init, first, last, to)
  local list = {}
  for i = 1, 40 do list[i] = i end
  return shown(pcall(find, s, pattern, init)) .. shown(pcall(find, s, pattern, init, true))
    .. shown(pcall(match, s, pattern, init)) .. table.concat(move(list, first, last, to), " ")
end
return function(request)
  local case = { load("return " .. request)() }
  return outcomes(native.find, native.match, native.move, table.unpack(case)) .. "\\n"
    .. outcomes(string.find, string.match, table.move, table.unpack(case))
end`;

const text = (units, maxLength) =>
  fc.array(fc.constantFrom(...units), { maxLength }).map((all) => all.join(''));
const items =
  'a b a* a+ b- a? . .- .* (a) (.-) (%a+) ( ) () %1 %2 %b() %b %f[a] %f [^a] []a] [%]] [ ] ^ $ % %( * -';
const patterns = text(items.split(' '), 5);
const position = fc.integer({ min: 1, max: 20 });
const cases = fc.tuple(
  text('aaabb()]^$', 10),
  patterns,
  fc.integer({ min: -12, max: 6 }),
  position,
  position,
  position,
);

async function open(runtime) {
  const state = await runtime.open({
    program: Buffer.from(program),
    host: (each) => each,
    memoryLimit: 64 << 20,
  });
  return (values) => String(state.call(Buffer.from(JSON.stringify(values).slice(1, -1)))).split('\n');
}

for (const runtime of [wasmoon, fengari]) {
  test(`patterns and moves done in pieces agree with Lua's own, on ${runtime.name}`, async () => {
    const [reference, tested] = [await open(wasmoon), await open(runtime)];
    const holds = (values) => assert.equal(tested(values)[1], reference(values)[0]);
    fc.assert(fc.property(cases, holds), { seed: 1, numRuns: Number(process.env.RUNS ?? 1000) });
  });
}
