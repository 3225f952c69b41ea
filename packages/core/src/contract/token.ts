/** A key of the container. It is a registered symbol, so every copy of this package has the same one. */
export type Token<T> = symbol & { readonly type?: T };

export function token<T>(name: string): Token<T> {
  return Symbol.for(name) as Token<T>;
}
