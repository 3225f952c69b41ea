import type { Claim, Voucher } from '@formwork/core';
import { conform, record, text } from '../release/shape.js';
import { parsePublicKey, parseSignature, requireSignedBy } from './signify.js';

export function verifySignify({ producer, attestation, payload }: Claim): Voucher {
  const { public_key } = conform(record({ public_key: text }), producer, { name: 'the producer' });
  const { signature } = conform(record({ signature: text }), attestation, { name: 'the attestation' });
  const key = parsePublicKey(public_key, "the producer's key");
  requireSignedBy(key, payload, parseSignature(signature, 'the attestation'), 'the release');
  return { signer: key.id, description: `key number ${key.number}` };
}
