import { BuildError } from '@formwork/core';
import type { SigstoreOptions } from './options.js';

const commonIssuer = 'https://token.actions.githubusercontent.com';

export interface Issuers {
  accepted: readonly string[];
  /** Where the repositories that they speak of are, with a final slash. */
  site: string;
}

/** An enterprise on github.com adds its name to the common issuer. One on ghe.com has a site of its own. */
const siteOf = (issuer: string) =>
  `https://${/[^./]+\.ghe\.com$/.exec(new URL(issuer).host)?.[0] ?? 'github.com'}/`;

export function issuersOf({ issuers = [commonIssuer] }: SigstoreOptions): Issuers {
  const [site, other] = new Set(issuers.map(siteOf));
  if (other === undefined) return { accepted: issuers, site: site! };
  throw new BuildError({
    message: `the issuers of attest-sigstore belong to both ${site} and ${other}`,
    hint: 'Keep those of one site. A signer is accepted as OWNER/REPO, and anyone may take that name on the other.',
  });
}
