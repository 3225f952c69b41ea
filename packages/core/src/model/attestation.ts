import type { Json } from './digest.js';

/** A statement that a producer signed something. Nothing in it is believed until a plugin verifies it. */
export interface Claim {
  /** The field's name in a distribution, such as `openbsd_signify` or `github_slsa_v1_l2`. */
  scheme: string;
  /** That field of the distribution's `producer`. It comes from a stranger's file, so check its shape. */
  producer: Json;
  /** That field of the distribution's `build.attestation`. Check its shape too. */
  attestation: Json;
  /** The bytes that are said to be signed: what `formwork attest payload SCHEME` prints. */
  payload: Uint8Array;
}

/**
 * Who made a claim. A plugin answers only for its own schemes, throws a `BuildError` when the claim is false,
 * and never decides whether the signer is trusted: the user's trust store does.
 */
export interface Voucher {
  /**
   * What the proof itself shows the signer to be, such as a key's fingerprint: one line, the same for all that
   * the signer signs, and without the scheme. Users accept it with `trust accept LIB --signer SCHEME:SIGNER`.
   */
  signer: string;
  /** Other identities that the proof shows, such as the signer's organization. Accepting any one is enough. */
  aliases?: readonly string[];
  /** For people. */
  description?: string;
}
