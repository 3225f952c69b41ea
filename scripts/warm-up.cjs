// Runs one command, then saves all the code that V8 has compiled so far, for bin/program.js to load.
const { load, run } = require('../bin/program.js');

const program = load({ shipping: true });
require('../dist/lib/start.cjs').start((invocation) => run(invocation, program));
