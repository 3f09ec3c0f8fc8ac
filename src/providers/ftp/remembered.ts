/** Loads once for each key. A failure is not kept, so that a retry asks again. */
export function remembered<T>(cache: Map<string, Promise<T>>, key: string, load: () => Promise<T>): Promise<T> {
  if (!cache.has(key)) {
    const loading = load()
    cache.set(key, loading)
    loading.catch(() => cache.delete(key))
  }
  return cache.get(key)!
}
