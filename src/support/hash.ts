declare const brand: unique symbol;
export type Branded<Name extends string> = string & { readonly [brand]: Name };

/** The SHA-256 of some content, in hexadecimal. */
export type ContentHash = Branded<"ContentHash">;

/** A hash of everything that an action's result depends on. */
export type ActionKey = Branded<"ActionKey">;

export function hashContent(content: string | Uint8Array): ContentHash {
  return Bun.CryptoHasher.hash("sha256", content, "hex") as ContentHash;
}

/** The parts must be JSON values. Half of a SHA-256 is ample for a key, and keeps the build state small. */
export function actionKey(...parts: unknown[]): ActionKey {
  return hashContent(JSON.stringify(parts)).slice(0, 32) as ActionKey;
}
