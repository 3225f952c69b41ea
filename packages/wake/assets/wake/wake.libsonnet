// The library that a PKG.libsonnet is given. It only makes data; cycle.libsonnet links it.
local F_TYPE = '__WAKETYPE__';
local F_STATE = '__WAKESTATE__';

local is(value, type) = std.isObject(value) && std.objectHas(value, F_TYPE) && value[F_TYPE] == type;
local default(value, otherwise) = if value == null then otherwise else value;
local strings(value) = std.isArray(value) && std.filter(function(each) !std.isString(each), value) == [];
local values(group) = if std.isArray(group) then group else [group[name] for name in std.objectFields(group)];
local mapValues(f, group) =
  if std.isArray(group) then std.map(f, group) else { [name]: f(group[name]) for name in std.objectFields(group) };

local spell(what, fields) = std.join(',', [
  assert std.isString(field) : 'the parts of a %s are strings, and %s is not' % [what, std.toString(field)];
  assert std.length(std.split(field, ',')) == 1 : 'a part of a %s cannot hold a comma: %s' % [what, field];
  field
  for field in [default(each, '') for each in fields]
]);

// A package or module in plain JSON. The engine works out a module's id from what its key leads to.
local reference(owner, what) =
  if is(owner, 'module') then { module: owner.key }
  else if is(owner, 'pkg') && owner[F_STATE] == 'defined' then { pkg: owner.pkgId }
  else error '%s must be a module, or a defined package such as the `pkg` that `exports` is given' % what;

// The same for a retriever's home, which may be a package that is yet to be retrieved.
local home(within) =
  if within == null then null
  else if is(within, 'pkg') && within[F_STATE] == 'undefined' then { request: within }
  else reference(within, 'the `within` of an exec');

local plain(value) =
  if is(value, 'pkg') || is(value, 'module') then reference(value, 'a package in a config') { [F_TYPE]: 'id' }
  else if std.isObject(value) || std.isArray(value) then mapValues(plain, value)
  else value;

local modulesIn(value) =
  if is(value, 'module') then [value]
  else if is(value, 'pkg') then []
  else if is(value, 'fsentry') then modulesIn(value.owner)
  else if is(value, 'exec') then modulesIn([value.owner, value.config, value.args, value.env])
  else if std.isObject(value) || std.isArray(value) then std.flatMap(modulesIn, values(value))
  else [];

{
  local wake = self,

  F_TYPE: F_TYPE,
  F_STATE: F_STATE,
  T_STORE_READ: 'storeRead',
  T_STORE_TMP: 'storeTmp',
  T_STORE_CREATE: 'storeCreate',
  T_GET_PKG: 'getPkg',
  LOCAL: 'local',

  pkgId(name, version, namespace, hash):: spell('pkgId', [name, version, namespace, hash]),

  pkgReq(name, versionReq=null, namespace=null):: spell('pkgReq', [name, versionReq, namespace]),

  getPkg(pkgReq, from=null)::
    assert std.isString(pkgReq) : 'getPkg takes the result of wake.pkgReq';
    assert from == null || std.isString(from) || is(from, 'exec') : 'the `from` of getPkg is a path or an exec';
    { [F_TYPE]: 'pkg', [F_STATE]: 'undefined', pkgReq: pkgReq, from: from },

  declarePkg(fingerprint, name, version, namespace=null, defPaths=null, paths=null, pkgs=null, exports=null)::
    assert std.isString(name) && std.isString(version) : 'the name and version of a package are strings';
    assert std.isString(default(namespace, '')) : 'the namespace of a package is a string';
    assert strings(default(defPaths, [])) && strings(default(paths, [])) : '`defPaths` and `paths` are lists of strings';
    assert std.isObject(default(pkgs, {})) : '`pkgs` is an object';
    {
      [F_TYPE]: 'pkg',
      [F_STATE]: 'declared',
      name: name,
      version: version,
      namespace: default(namespace, ''),
      defPaths: default(defPaths, []),
      paths: default(paths, []),
      pkgs: default(pkgs, {}),
      fingerprint:: fingerprint,
      exports:: default(exports, {}),
    },

  // Locals and not fields, because jsonnet evaluates a field again each time it is read.
  declareModule(pkg, modules, reqFsEntries=null, exports=null, exec=null, origin=null)::
    local needed = default(modules, {});
    assert is(pkg, 'pkg') : 'the `pkg` of a module is a package';
    assert std.isObject(needed) || std.isArray(needed) : 'the `modules` of a module are an object or a list';
    assert std.filter(function(each) !is(each, 'module'), values(needed)) == [] :
           'each of `modules` must be the result of declareModule';
    local declared = { pkg:: pkg, modules:: needed, origin: origin };
    local entries = if std.isFunction(reqFsEntries) then reqFsEntries(wake, pkg, declared) else default(reqFsEntries, []);
    local program = if std.isFunction(exec) then exec(wake, declared) else exec;
    assert std.isArray(entries) && std.filter(function(each) !is(each, 'fsentry'), entries) == [] :
           '`reqFsEntries` must give a list of wake.fsentry';
    assert program == null || is(program, 'exec') : 'the `exec` of a module must give a wake.exec';
    local spec = {
      pkg: reference(pkg, 'the `pkg` of a module').pkg,
      modules: mapValues(function(each) each.key, needed),
      reqFsEntries: entries,
      exec: plain(program),
      origin: origin,
    };
    local key = std.md5(std.toString(spec));
    local closure = std.foldl(
      function(all, each) std.setUnion(all, each.closure, function(entry) entry.key),
      modulesIn([needed, entries, program]),
      [{ key: key, spec: spec }],
    );
    local module = declared {
      [F_TYPE]: 'module',
      [F_STATE]: 'defined',
      key: key,
      closure:: closure,
      exports:: if std.isFunction(exports) then exports(wake, module) else default(exports, {}),
    };
    module,

  // The design uses both names.
  defineModule:: wake.declareModule,

  fsentry(path, from)::
    assert std.isString(path) : 'the path of an fsentry is a string';
    { [F_TYPE]: 'fsentry', path: path, from: reference(from, 'the `from` of an fsentry'), owner:: from },

  exec(within, path, container, config=null, args=null, env=null)::
    assert std.isString(path) : 'the path of an exec is a string';
    assert container == wake.LOCAL || std.isObject(container) && strings(values(container)) :
           'the container of an exec is wake.LOCAL, or constraints such as { OSFamily: "linux" }';
    assert std.isArray(default(args, [])) : 'the `args` of an exec are a list';
    assert std.isObject(default(env, {})) : 'the `env` of an exec is an object';
    {
      [F_TYPE]: 'exec',
      within: home(within),
      path: path,
      container: container,
      config: config,
      args: default(args, []),
      env: default(env, {}),
      owner:: within,
    },
}
