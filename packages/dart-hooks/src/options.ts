export interface Options {
  /** What runs a hook, in its package's directory. `--config=PATH` is added. */
  command?: readonly string[];
  /** The file that marks a package as having a hook; by default the command's last word. */
  hook?: string;
  /** Paths of the project's own package that its hook is not given. */
  exclude?: readonly string[];
}

export const optionsSchema = {
  type: 'object',
  additionalProperties: false,
  properties: {
    command: {
      description: 'What runs a hook.',
      type: 'array',
      items: { type: 'string', minLength: 1 },
      minItems: 1,
    },
    hook: { description: 'The file that marks a package as having a hook.', type: 'string', minLength: 1 },
    exclude: {
      description: "Paths of the project's own package that its hook is not given.",
      type: 'array',
      items: { type: 'string' },
    },
  },
};
