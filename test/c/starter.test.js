import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import { needsPrograms } from '../rig.js';
import { CRig, printing } from './c-rig.js';

describe('formwork init', needsPrograms('gcc'), () => {
  test('makes one program of sources with one main', async (t) => {
    const rig = new CRig(t, { name: 'app' }).write({
      'src/main.c': printing('#include <app/root.h>', '#define V root(49)'),
      'src/root.c': '#include <math.h>\nint root(int n) { return sqrt(n); }\n',
      '.pc/old/src/root.c': 'nonsense',
      'include/app/root.h': 'int root(int);\n',
    });
    await rig.ok('init');
    assert.match(
      rig.read('formwork.lua'),
      /c\.program \{ name = "app", sources = "src\/\*\.c", includes = "include", links = "m"/,
    );
    assert.equal(await rig.app(), '7');
  });

  test('makes a library of what several programs and tests share', async (t) => {
    const rig = new CRig(t, { name: 'app' }).write({
      'lib/v.c': 'int v(void) { return 3; }\n',
      'lib/v.h': 'int v(void);\n',
      'cli/main.c': printing('#include "v.h"', '#define V v()'),
      'tests/v_test.c':
        '#include "../lib/v.h"\nint expected(void);\nint\nmain (void)\n{ return v() != expected(); }\n',
      'tests/support.c': 'int expected(void) { return 3; }\n',
      'examples/broken.c': 'int main(void) { nonsense }\n',
    });
    await rig.ok('init');
    assert.equal(await rig.app(), '3');
    assert.match((await rig.ok('test')).stderr, /1 test passed/);
  });
});
