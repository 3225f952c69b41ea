// npm needs the user's own configuration, and none of what the npm that runs this test has set.
const inherited = Object.entries(process.env).filter(
  ([name]) => !/^npm_(?!config_(registry|userconfig))|^NX_/.test(name),
);
export const env = Object.fromEntries(
  inherited.map(([name, value]) => [
    name,
    name === 'PATH' ? value.replace(/[^:]*node_modules[^:]*:/g, '') : value,
  ]),
);
