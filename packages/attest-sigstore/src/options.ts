export interface SigstoreOptions {
  /** A trusted_root.json to use in place of the stored and the built-in one. */
  trustedRoot?: string;
  /** What `gh attestation trusted-root` writes, for private repositories, in place of the stored one. */
  privateRoot?: string;
  /** Who may have vouched for a workflow, in place of github.com's common issuer. */
  issuers?: readonly string[];
}
