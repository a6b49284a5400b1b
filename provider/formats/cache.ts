// Two ways to avoid working something out twice.

/** Enough for a fleet in which every array has inputs of its own, yet bounded in a process that lives long. */
const maxEntries = 4096;

/** Remembers results by their input, because the arrays of a fleet share most inputs. A throw is not remembered. */
export function memoise<Result, Input = string>(compute: (input: Input) => Result): (input: Input) => Result {
  const known = new Map<Input, { result: Result }>();
  return (input) => {
    let entry = known.get(input);
    if (entry === undefined) {
      entry = { result: compute(input) };
      if (known.size >= maxEntries) known.clear();
      known.set(input, entry);
    }
    return entry.result;
  };
}

/** The value kept under a key, made on first use. */
export function getOrCreate<Key, Value>(
  kept: Pick<Map<Key, Value>, "get"> & { set(key: Key, value: Value): unknown },
  key: Key,
  make: (key: Key) => Value,
): Value {
  const known = kept.get(key);
  if (known !== undefined) return known;
  const made = make(key);
  kept.set(key, made);
  return made;
}
