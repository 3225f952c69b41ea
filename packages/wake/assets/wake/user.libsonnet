// Evaluates $WAKEPATH/user.jsonnet. Only there does the library have `user`.
local wake = import 'wake.libsonnet';

local text(name, value) =
  assert value == null || std.isString(value) : '`%s` is a string' % name;
  value;

local program(name, value) =
  local words = if std.isString(value) then [value] else value;
  assert words == null || std.isArray(words) && words != [] && std.filter(std.isString, words) == words :
         '`%s` is a program, or a list of a program and its arguments' % name;
  words;

local library = wake {
  user(
    username=null,
    email=null,
    credentials=null,
    credentialResolver=null,
    pkgRetrieverInitial=null,
    pkgInitializerInitial=null,
    moduleInitializer=null,
    wakeStore=null,
  ):: {
    [wake.F_TYPE]: 'user',
    username: text('username', username),
    email: text('email', email),
    credentials: credentials,
    credentialResolver: program('credentialResolver', credentialResolver),
    pkgRetrieverInitial: program('pkgRetrieverInitial', pkgRetrieverInitial),
    pkgInitializerInitial: program('pkgInitializerInitial', pkgInitializerInitial),
    moduleInitializer: program('moduleInitializer', moduleInitializer),
    wakeStore: text('wakeStore', wakeStore),
  },
};

function(file)
  assert std.isFunction(file) : 'user.jsonnet must be a function(wake)';
  local user = file(library);
  assert std.isObject(user) && std.objectHas(user, wake.F_TYPE) && user[wake.F_TYPE] == 'user' :
         'user.jsonnet must return wake.user(...)';
  user
