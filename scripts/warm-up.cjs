// Runs one command, then saves all the code that V8 has compiled so far, for bin/program.js to load.
const program = require('../bin/program.js').load({ shipping: true });

require('../dist/lib/start.cjs').start({ load: () => program, importModule: (url) => import(url) });
