const MAX_ENTRIES = 50_000;

/** Caches a function's results by argument. The cache is cleared when full, so that a server's memory stays bounded. */
export function memoized<T extends NonNullable<unknown> | null>(compute: (text: string) => T): (text: string) => T {
  const known = new Map<string, T>();
  return (text) => {
    let value = known.get(text);
    if (value === undefined) {
      if (known.size >= MAX_ENTRIES) known.clear();
      value = compute(text);
      known.set(text, value);
    }
    return value;
  };
}
