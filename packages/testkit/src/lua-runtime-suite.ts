import assert from 'node:assert/strict';
import { describe, it } from 'node:test';
import { runInNewContext } from 'node:vm';
import type { LuaOptions, LuaRuntime } from '@formwork/core';

const mebibyte = 1024 * 1024;
const everyByte = Buffer.from(Array.from({ length: 256 }, (_, byte) => byte));

/** Registers the tests that a Lua runtime must pass for the rules plugin to work on it. */
export function luaRuntimeSuite(name: string, runtime: LuaRuntime): void {
  /** Opens a state whose function has this body. It sees `request`, `host` and a table `kept`. */
  const open = (body: string, host: LuaOptions['host'] = (bytes) => bytes) =>
    runtime.open({
      program: Buffer.from(`local host, kept = ..., {} return function(request) ${body} end`),
      host,
      memoryLimit: 32 * mebibyte,
    });
  const evaluate = async (body: string) => (await open(body)).call(Buffer.alloc(0)).toString();

  describe(`the Lua runtime ${name}`, () => {
    it('carries every byte in, to the host, and out', async () => {
      const state = await open('return host(request .. "!") .. #request', (bytes) =>
        Buffer.from(bytes).reverse(),
      );
      const expected = Buffer.concat([
        Buffer.from('!'),
        Buffer.from(everyByte).reverse(),
        Buffer.from('256'),
      ]);
      assert.deepEqual(state.call(everyByte), expected);
    });

    it('carries empty and large strings, and leaves earlier results alone', async () => {
      const state = await open('return host(request)');
      const first = state.call(everyByte);
      assert.equal(state.call(Buffer.alloc(0)).length, 0);
      const large = Buffer.alloc(2 * mebibyte, everyByte);
      assert.ok(state.call(large).equals(large));
      assert.deepEqual(first, everyByte);
    });

    it('keeps values between calls, and shares none between states', async () => {
      const body = 'count = (count or 0) + 1 return tostring(count)';
      const [one, other] = [await open(body), await open(body)];
      const counts = [one, one, other].map((state) => state.call(Buffer.alloc(0)).toString());
      assert.deepEqual(counts, ['1', '2', '1']);
    });

    it('has the libraries that a program is promised', async () => {
      const body = `return table.concat({ type(load), type(coroutine.wrap), type(debug.getinfo),
        type(debug.setmetatable), type(math.tointeger), type(string.pack), type(("").rep) }, " ")`;
      assert.equal(await evaluate(body), Array(7).fill('function').join(' '));
    });

    it('keeps whole floats exact up to 2^53', async () => {
      const state = await open('return string.pack("<d", string.unpack("<d", request) * 5.0 + 1.0)');
      const request = Buffer.alloc(8);
      request.writeDoubleLE(2 ** 50);
      assert.equal(state.call(request).readDoubleLE(), 5 * 2 ** 50 + 1);
    });

    it('orders strings, and tells keys apart, by their bytes', async () => {
      const body = `local t = { ["\\1\\35"] = "a", ["\\18\\3"] = "b" }
        return t["\\1\\35"] .. t["\\18\\3"] .. tostring("\\n" < "A" and "a\\0a" < "a\\0b" and "z" < "\\200")`;
      assert.equal(await evaluate(body), 'abtrue');
    });

    it('calls the host from a coroutine that yields across a protected call', async () => {
      const state = await open(`kept.run = kept.run or coroutine.wrap(function()
        return select(2, pcall(function() return host(coroutine.yield("paused")) end)) end)
        return kept.run(request)`);
      assert.equal(state.call(Buffer.from('first')).toString(), 'paused');
      assert.equal(state.call(Buffer.from('second')).toString(), 'second');
    });

    it('throws a Lua error with its message, and goes on working', async () => {
      const state = await open('if request == "fail" then error("on purpose") end return request');
      for (let i = 0; i < 300; i++) assert.throws(() => state.call(Buffer.from('fail')), /on purpose/);
      assert.equal(state.call(Buffer.from('well')).toString(), 'well');
    });

    it('refuses a program that does not compile', async () => {
      await assert.rejects(open('return = 1'), /near/);
    });

    it('turns endless recursion into a Lua error', async () => {
      for (const call of ['1 + f()', 'assert(pcall(f))']) {
        const message = await evaluate(
          `local function f() return ${call} end return select(2, pcall(f))`,
        ).catch(String);
        assert.match(message, /stack overflow|not enough memory|error in error handling/);
      }
    });

    for (const [what, loop] of [
      ['tables', 'local t = {} while true do t = { t } end'],
      ['one table', 'local t = {} for i = 1, math.huge do t[i] = i end'],
      ['one string', 'local s = "x" while true do s = s .. s end'],
      ['closures', 'local f while true do local g = f f = function() return g end end'],
    ] as const) {
      it(`stops ${what} growing past the memory limit`, async () => {
        await assert.rejects(evaluate(loop), /not enough memory/);
        await assert.rejects(evaluate(`coroutine.wrap(function() ${loop} end)()`), /not enough memory/);
      });
    }

    it('does not count garbage against the limit', async () => {
      const body = 'local s, last = ("x"):rep(100000) for i = 1, 2000 do last = s .. i end return "done"';
      assert.equal(await evaluate(body), 'done');
    });

    it('can be stopped from outside, after which a new state works', async () => {
      const state = await open('while true do pcall(string.find, ("a"):rep(99), ("a*"):rep(20) .. "b") end');
      const call = () => state.call(Buffer.alloc(0));
      assert.throws(() => runInNewContext('call()', { call }, { timeout: 50 }), /timed out/);
      assert.equal(await evaluate('return "usable"'), 'usable');
    });
  });
}
