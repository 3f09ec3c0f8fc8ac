/** The value for `key`, which is made and stored if the map has none. */
export function getOrAdd<K, V>(map: Map<K, V>, key: K, make: () => V): V {
  if (!map.has(key)) map.set(key, make())
  return map.get(key)!
}

/** Adds `item` to the list for `key`. */
export function addTo<K, V>(map: Map<K, V[]>, key: K, item: V): void {
  if (map.get(key)?.push(item) === undefined) map.set(key, [item])
}
