// A small Sigstore of our own: a certificate authority, both logs and a TUF repository. GitHub cannot be made
// to issue a certificate for a test, and these go through the same verifier as the real ones.
import { createHash, generateKeyPairSync, sign } from 'node:crypto';
import { sha256 } from '../rig.js';
import { canonical } from './forge.js';

const join = (...parts) => Buffer.concat(parts.map((part) => Buffer.from(part)));
const uint = (number, bytes) => Buffer.from(number.toString(16).padStart(bytes * 2, '0'), 'hex');
const sized = (bytes, width) => join(uint(bytes.length, width), bytes);
const digest = (bytes) => createHash('sha256').update(bytes).digest();
const base64 = (bytes) => Buffer.from(bytes).toString('base64');

function der(tag, ...parts) {
  const body = join(...parts);
  const length =
    body.length < 128
      ? [body.length]
      : body.length < 256
        ? [0x81, body.length]
        : join([0x82], uint(body.length, 2));
  return join([tag], length, body);
}
const sequence = (...parts) => der(0x30, ...parts);
function oid(text) {
  const [first, second, ...rest] = text.split('.').map(Number);
  const arc = (n, last = true) => [...(n > 127 ? arc(n >> 7, false) : []), (n & 127) | (last ? 0 : 128)];
  return der(6, [first * 40 + second], ...rest.map((n) => arc(n)));
}
const extension = (id, value) => sequence(oid(id), der(4, value));
const named = (text) => sequence(der(0x31, sequence(oid('2.5.4.3'), der(12, text))));
const ecdsa = sequence(oid('1.2.840.10045.4.3.2'));

function keyPair() {
  const { publicKey, privateKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' });
  const spki = publicKey.export({ format: 'der', type: 'spki' });
  return { spki, id: digest(spki), sign: (bytes) => sign('sha256', Buffer.from(bytes), privateKey) };
}

const time = Date.UTC(2026, 0, 2);
const toBeSigned = (subject, key, extensions) =>
  sequence(
    der(0xa0, der(2, [2])),
    der(2, [1]),
    ecdsa,
    named('test authority'),
    sequence(der(0x17, '260101000000Z'), der(0x17, '260103000000Z')),
    named(subject),
    key.spki,
    der(0xa3, sequence(...extensions)),
  );

const sha256Algorithm = sequence(oid('2.16.840.1.101.3.4.2.1'));

/** An answer of RFC 3161 that says when these bytes existed. */
function timestampOf(bytes, stamper) {
  const kind = oid('1.2.840.113549.1.9.16.1.4');
  const info = sequence(
    der(2, [1]),
    oid('1.2.3'),
    sequence(sha256Algorithm, der(4, digest(bytes))),
    der(2, [1]),
    der(0x18, '20260102000000Z'),
  );
  const attribute = sequence(oid('1.2.840.113549.1.9.4'), der(0x31, der(4, digest(info))));
  const signer = sequence(
    der(2, [1]),
    sequence(named('test authority'), der(2, [1])),
    sha256Algorithm,
    der(0xa0, attribute),
    ecdsa,
    der(4, stamper.sign(der(0x31, attribute))),
  );
  const signed = sequence(
    der(2, [3]),
    der(0x31, sha256Algorithm),
    sequence(kind, der(0xa0, der(4, info))),
    der(0x31, signer),
  );
  return sequence(sequence(der(2, [0])), sequence(oid('1.2.840.113549.1.7.2'), der(0xa0, signed)));
}

/** Without `logs`, it is like GitHub's own for private repositories. A run that is `unlogged` gets a timestamp only. */
export function makeSigstore({ logs = true } = {}) {
  const stamper = keyPair();
  const [authority, certificateLog, log] = [keyPair(), keyPair(), keyPair()];
  const issue = (body) => sequence(body, ecdsa, der(3, [0], authority.sign(body)));
  const validFor = { start: '2026-01-01T00:00:00Z' };
  const describe = ({ spki, id }) => ({
    baseUrl: 'https://log.invalid',
    hashAlgorithm: 'SHA2_256',
    logId: { keyId: base64(id) },
    publicKey: { rawBytes: base64(spki), keyDetails: 'PKIX_ECDSA_P256_SHA_256', validFor },
  });
  const root = issue(
    toBeSigned('test authority', authority, [extension('2.5.29.19', sequence(der(1, [255])))]),
  );

  function certify(key, run) {
    const { repository, caller = `${repository}/.github/workflows/release.yml`, signer = caller } = run;
    const { site = 'github.com' } = run;
    const claims = {
      8: run.issuer ?? 'https://token.actions.githubusercontent.com',
      9: `https://${site}/${signer}@refs/tags/v1`,
      11: run.runner ?? 'github-hosted',
      12: `https://${site}/${repository}`,
      13: 'c'.repeat(40),
      14: 'refs/tags/v1',
      18: `https://${site}/${caller}@refs/tags/v1`,
    };
    const extensions = Object.entries(claims).map(([arc, text]) =>
      extension(`1.3.6.1.4.1.57264.1.${arc}`, der(12, text)),
    );
    if (run.unlogged) return issue(toBeSigned('run', key, extensions));
    const stamp = uint(time, 8);
    const logged = join(
      [0, 0],
      stamp,
      [0, 1],
      authority.id,
      sized(toBeSigned('run', key, extensions), 3),
      [0, 0],
    );
    const promise = join([0], certificateLog.id, stamp, [0, 0, 4, 3], sized(certificateLog.sign(logged), 2));
    const embedded = extension('1.3.6.1.4.1.11129.2.4.2', der(4, sized(sized(promise, 2), 2)));
    return issue(toBeSigned('run', key, [...extensions, embedded]));
  }

  return {
    trustedRoot: {
      mediaType: 'application/vnd.dev.sigstore.trustedroot+json;version=0.1',
      certificateAuthorities: [{ certChain: { certificates: [{ rawBytes: base64(root) }] }, validFor }],
      timestampAuthorities: [
        {
          certChain: {
            certificates: [
              issue(toBeSigned('stamper', stamper, [extension('2.5.29.19', sequence())])),
              root,
            ].map((each) => ({ rawBytes: base64(each) })),
          },
          validFor,
        },
      ],
      ...(logs && { tlogs: [describe(log)], ctlogs: [describe(certificateLog)] }),
    },
    /** The bundle that a workflow run would get for these bytes. */
    attest(bytes, run) {
      const key = keyPair();
      const payloadType = 'application/vnd.in-toto+json';
      const payload = JSON.stringify({
        _type: 'https://in-toto.io/Statement/v1',
        subject: [{ name: 'values.json', digest: { sha256: sha256(bytes) } }],
        predicateType: run.predicateType ?? 'https://slsa.dev/provenance/v1',
        predicate: {},
      });
      const sig = base64(
        key.sign(`DSSEv1 ${payloadType.length} ${payloadType} ${payload.length} ${payload}`),
      );
      const spec = {
        payloadHash: { algorithm: 'sha256', value: sha256(payload) },
        signatures: [{ signature: sig }],
      };
      const body = base64(JSON.stringify({ apiVersion: '0.0.1', kind: 'dsse', spec }));
      const promised = canonical({
        body,
        integratedTime: time / 1000,
        logIndex: 1,
        logID: log.id.toString('hex'),
      });
      const entry = {
        logIndex: '1',
        logId: { keyId: base64(log.id) },
        kindVersion: { kind: 'dsse', version: '0.0.1' },
        integratedTime: String(time / 1000),
        inclusionPromise: { signedEntryTimestamp: base64(log.sign(promised)) },
        canonicalizedBody: body,
      };
      const dsseEnvelope = { payload: base64(payload), payloadType, signatures: [{ sig }] };
      if (run.unlogged) {
        const rfc3161Timestamps = [
          { signedTimestamp: base64(timestampOf(Buffer.from(sig, 'base64'), stamper)) },
        ];
        return {
          mediaType: 'application/vnd.dev.sigstore.bundle.v0.3+json',
          verificationMaterial: {
            certificate: { rawBytes: base64(certify(key, run)) },
            timestampVerificationData: { rfc3161Timestamps },
          },
          dsseEnvelope,
        };
      }
      return {
        mediaType: 'application/vnd.dev.sigstore.bundle+json;version=0.1',
        verificationMaterial: {
          x509CertificateChain: { certificates: [{ rawBytes: base64(certify(key, run)) }] },
          tlogEntries: [entry],
        },
        dsseEnvelope,
      };
    },
  };
}

/** The files of a TUF repository whose one target is this trusted root. */
export function tufRepository(trustedRoot) {
  const { publicKey, privateKey } = generateKeyPairSync('ed25519');
  const point = Buffer.from(publicKey.export({ format: 'jwk' }).x, 'base64url').toString('hex');
  const key = { keytype: 'ed25519', scheme: 'ed25519', keyval: { public: point } };
  const keyid = sha256(canonical(key));
  const metadata = (_type, fields) => {
    const signed = { _type, spec_version: '1.0.31', version: 1, expires: '2200-01-01T00:00:00Z', ...fields };
    const sig = sign(null, Buffer.from(canonical(signed)), privateKey).toString('hex');
    return JSON.stringify({ signed, signatures: [{ keyid, sig }] });
  };
  const target = JSON.stringify(trustedRoot);
  const roles = Object.fromEntries(
    ['root', 'timestamp', 'snapshot', 'targets'].map((role) => [role, { keyids: [keyid], threshold: 1 }]),
  );
  return {
    'root.json': metadata('root', { keys: { [keyid]: key }, roles, consistent_snapshot: false }),
    'timestamp.json': metadata('timestamp', { meta: { 'snapshot.json': { version: 1 } } }),
    'snapshot.json': metadata('snapshot', { meta: { 'targets.json': { version: 1 } } }),
    'targets.json': metadata('targets', {
      targets: { 'trusted_root.json': { length: target.length, hashes: { sha256: sha256(target) } } },
    }),
    'targets/trusted_root.json': target,
  };
}
