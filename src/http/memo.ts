const MAX_RESULTS = 1024;

/** Remembers the results of a pure function whose arguments mostly repeat. A client that varies them costs no memory. */
export function memoized<Result extends NonNullable<unknown>>(
  compute: (key: string) => Result,
  maxKeyLength = 256,
): (key: string) => Result {
  const results = new Map<string, Result>();
  return (key) => {
    let result = results.get(key);
    if (result !== undefined) return result;
    if (key.length > maxKeyLength) return compute(key);
    if (results.size >= MAX_RESULTS) results.clear();
    // A copy, because a substring would keep the whole request in memory.
    const copy = interned(key);
    result = compute(copy);
    results.set(copy, result);
    return result;
  };
}

/** V8's one copy of a string, as it keeps for property names. A lookup then compares pointers, and touches less memory. */
export const interned = <Text extends string | undefined>(text: Text): Text =>
  text === undefined ? text : (Object.keys({ __proto__: null, [text]: 0 })[0] as Text);
