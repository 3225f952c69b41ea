export interface SandboxOptions {
  /** More files and directories that functions may read, such as a toolchain. `~/` is the user's home. */
  readOnly?: readonly string[];
  /** The bubblewrap program, by name or absolute path. */
  program?: string;
}
