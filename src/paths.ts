// Paths inside a tree: relative, separated by "/", and "" for the root.

export function joinPath(dir: string, name: string): string {
  return dir === '' || name === '' ? dir + name : `${dir}/${name}`
}

export function parentOf(path: string): string {
  return path.slice(0, Math.max(path.lastIndexOf('/'), 0))
}

export function nameOf(path: string): string {
  return path.slice(path.lastIndexOf('/') + 1)
}

/** The top-level directory, or undefined for a file in the root. */
export function topOf(path: string): string | undefined {
  const slash = path.indexOf('/')
  return slash < 0 ? undefined : path.slice(0, slash)
}

export function depthOf(path: string): number {
  let depth = path === '' ? 0 : 1
  for (let slash = path.indexOf('/'); slash >= 0; slash = path.indexOf('/', slash + 1)) depth++
  return depth
}

/** With its dot. A name that only starts with a dot has none. */
export function extensionOf(name: string): string {
  const dot = name.lastIndexOf('.')
  return dot > 0 ? name.slice(dot) : ''
}

export function stemOf(name: string): string {
  return name.slice(0, name.length - extensionOf(name).length)
}

/** `path` relative to `dir`, or undefined if it is not `dir` or below it. */
export function pathWithin(dir: string, path: string): string | undefined {
  if (path === dir) return ''
  const prefix = dir === '' || dir.endsWith('/') ? dir : `${dir}/`
  return path.startsWith(prefix) ? path.slice(prefix.length) : undefined
}

/** Whether `paths` holds `path` or a directory above it, the root included. */
export function covers(paths: Pick<ReadonlySet<string>, 'has' | 'size'>, path: string): boolean {
  if (paths.size === 0) return false
  for (let at = path; at !== ''; at = parentOf(at)) if (paths.has(at)) return true
  return paths.has('')
}

/** Adds `dir` and the directories above it, short of the root. */
export function addWithParents(dirs: Set<string>, dir: string): void {
  for (let at = dir; at !== '' && !dirs.has(at); at = parentOf(at)) dirs.add(at)
}

/** False for what could lead out of its directory. */
export function isSafeName(name: string): boolean {
  return name !== '' && name !== '.' && name !== '..' && !name.includes('/') && !name.includes('\0')
}

/** Groups directories so that each comes after those below it. */
export function deepestFirst(dirs: Iterable<string>): string[][] {
  const levels: string[][] = []
  for (const dir of dirs) (levels[depthOf(dir)] ??= []).push(dir)
  return levels.filter(Boolean).reverse()
}
