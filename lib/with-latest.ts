/** The entries that were set last, with this one as the latest. */
export function withLatest<K, V>(known: Map<K, V>, key: K, value: V, most: number): Map<K, V> {
  return new Map([...[...known].filter(([other]) => other !== key), [key, value] as const].slice(-most));
}
