export interface SigstoreOptions {
  /** A trusted_root.json to use in place of the stored and the built-in one. */
  trustedRoot?: string;
}
