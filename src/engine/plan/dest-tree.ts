import type {TreeferryError} from '../../errors.js'
import {foldName} from '../../layout/order.js'
import type {FileEntry} from '../../providers/provider.js'

export interface DestEntry extends FileEntry {
  target?: string
}

/** What is in DEST, as far as it was listed. Links are never followed, so every entry really lies inside it. */
export class DestTree {
  /** The complete listings, without treeferry's own files. */
  readonly listings = new Map<string, DestEntry[]>()
  readonly failures = new Map<string, TreeferryError>()
  /** Temporary files that earlier runs left. */
  readonly leftovers = new Map<string, DestEntry>()
  /** Directories that are a DEST in their own right. */
  readonly nested = new Set<string>()
  private readonly exact = new Map<string, DestEntry>()
  private readonly folded?: Map<string, DestEntry>

  /** With `folds`, names that differ only in letter case or Unicode form are one name. */
  constructor(folds: boolean) {
    this.folded = folds ? new Map() : undefined
  }

  key(path: string): string {
    return this.folded ? foldName(path) : path
  }

  add(dir: string, entries: DestEntry[]): void {
    this.listings.set(dir, entries)
    for (const entry of entries) {
      this.exact.set(entry.path, entry)
      this.folded?.set(foldName(entry.path), entry)
    }
  }

  get(path: string): DestEntry | undefined {
    return this.exact.get(path) ?? this.folded?.get(foldName(path))
  }

  entries(): Iterable<DestEntry> {
    return this.exact.values()
  }
}
