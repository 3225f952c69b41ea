// Preloaded with -r: says whether the bundle was given compiled code, and whether V8 took it.
const vm = require('node:vm');

vm.Script = class extends vm.Script {
  constructor(source, options) {
    super(source, options);
    if (!options?.filename?.endsWith('formwork.cjs')) return;
    const outcome = !options.cachedData ? 'none' : this.cachedDataRejected ? 'rejected' : 'used';
    require('node:fs').writeSync(2, `code: ${outcome}\n`);
  }
};
