/** The value kept under a key, made on first use. */
export function remember<Key, Value>(kept: Map<Key, Value>, key: Key, make: (key: Key) => Value): Value {
  const known = kept.get(key);
  if (known !== undefined) return known;
  const made = make(key);
  kept.set(key, made);
  return made;
}
