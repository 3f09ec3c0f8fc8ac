import {posix} from 'node:path'
import {addWithParents, covers, parentOf, pathWithin} from '../paths.js'
import type {Line} from './list-file.js'

/** Puts an absolute path in terms of the source with these `roots`; undefined if it lies elsewhere. */
export function belowRoots(roots: readonly string[], absolute: string): string | undefined {
  return roots.map((root) => pathWithin(root, absolute)).find((path) => path !== undefined)
}

/** The line as written, then as its writer may have meant it: without padding, quotes or Windows separators. */
function readingsOf({text, legacyText}: Line, roots: readonly string[]): string[] {
  const tidy = (legacyText ?? text).trim().replace(/^(["'])(.*)\1$/s, '$2')
  const paths = [text, tidy, tidy.replaceAll('\\', '/')].flatMap((reading) => {
    const path = posix.normalize(reading).replace(/(?<=.)\/$/, '')
    const relative = belowRoots(roots, path) ?? (path[0] === '/' ? undefined : path)
    return relative === undefined ? [] : [relative === '.' ? '' : relative.normalize()]
  })
  return [...new Set(paths)]
}

/** `--files-from` for one source. A listed directory brings all below it, unless the list names something there. */
export class FileList {
  private readonly readings: Map<Line, string[]>
  private readonly parents = new Set<string>()
  private readonly found = new Set<string>()
  private listed = new Set<string>()

  constructor(lines: readonly Line[], roots: readonly string[]) {
    this.readings = new Map(lines.map((line) => [line, readingsOf(line, roots)]))
    this.list([...this.readings.values()].flat())
  }

  takes(path: string): boolean {
    return covers(this.listed, path.normalize())
  }

  leadsThrough(dir: string): boolean {
    return this.parents.has(dir.normalize()) || this.takes(dir)
  }

  /** Told of every path that the scan comes across. */
  see(path: string): void {
    const normal = path.normalize()
    if (this.listed.has(normal) || this.parents.has(normal)) this.found.add(normal)
  }

  /** After the scan: keeps one reading of each line, the first that exists, and returns the lines that named nothing. */
  settle(isKnownAbsent: (path: string) => boolean): Line[] {
    const missing: Line[] = []
    const chosen: string[] = []
    for (const [line, readings] of this.readings) {
      const reading = readings.find((path) => path === '' || this.found.has(path))
      chosen.push(...(reading === undefined ? readings : [reading]))
      if (reading === undefined && readings.every(isKnownAbsent) && !line.text.startsWith('#')) missing.push(line)
    }
    this.list(chosen)
    return missing
  }

  private list(paths: readonly string[]): void {
    for (const path of paths) addWithParents(this.parents, parentOf(path))
    if (paths.some((path) => path !== '')) this.parents.add('')
    this.listed = new Set(paths.filter((path) => !this.parents.has(path)))
  }
}
