// An address may carry a secret in two parts: its login, and its query, where signed URLs have their token.

/** For messages and for files that are committed. A path stays as it is, and a URL loses a final slash too. */
export function withoutSecrets(address: string): string {
  if (!address.includes('://')) return address;
  // What makes a URL invalid is often a `/` in its password, so all up to the last `@` goes.
  if (!URL.canParse(address)) return address.replace(/\/\/.*@/s, '//').replace(/\?.*/s, '');
  const url = new URL(address);
  url.username = url.password = url.search = url.hash = '';
  return url.href.replace(/\/$/, '');
}

// What follows a scheme, to the end of the string that it is in. JSON may write a slash as `\/`.
const addresses = /(?<=(\w{1,20}):\\?\/\\?\/)[^\s"']+/g;
// Digits after the colon are a port, and then a later `@` is part of the path.
const withPassword = /^[^/:@[]*:(?!\d+[/?\\]).*(?=@)/;
// A token may be the whole login. In other schemes, what stands before an `@` is a module's name.
const [login, loginSchemes] = [/^[^/?]+(?=@)/, /^(?:https?|grpcs?|s3)$/i];

/** Stars out the secrets of every URL in a line of text. Columns stay as they are. */
export function maskSecrets(line: string): string {
  const stars = (secret: string) => '*'.repeat(secret.length);
  return line.replace(addresses, (rest, scheme: string) => {
    const masked = rest.replace(withPassword, stars).replace(/(?<=\?).+/, stars);
    return loginSchemes.test(scheme) ? masked.replace(login, stars) : masked;
  });
}
