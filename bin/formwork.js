#!/usr/bin/env node
// CommonJS, because starting the ES module loader takes longer than checking an unchanged build.
require('../dist/lib/start.cjs').start((invocation) =>
  require('./program.js').run({ ...invocation, importModule: (url) => import(url) }),
);
