import path from 'node:path'
import {usageError} from '../errors.js'
import {rootTop} from '../layout/shard.js'
import {pathWithin} from '../paths.js'
import {localId, withSlashes} from '../providers/local/index.js'
import type {Tree} from '../providers/tree.js'
import type {Job} from './job.js'
import type {Origin} from './ledger/format.js'
import type {Source} from './source.js'

/** Where `inner` lies in `outer`: as a directory or a file of it, or as the file that holds it. */
function placesIn(outer: Tree, inner: Tree): string[] {
  const {backingFile} = inner.provider
  const ids = backingFile === undefined ? [inner.id] : [inner.id, localId(backingFile)]
  return ids.map((id) => pathWithin(outer.id, id)).filter((place) => place !== undefined)
}

/** How the locations of one run lie inside each other. Refuses the ways that could lose files. */
export class Overlaps {
  /** By source: where it lies in DEST, if its files move within DEST. */
  readonly placesInDest: (string | undefined)[]
  readonly fenced = new Set<string>()

  constructor(
    private readonly job: Job,
    sources: readonly Source[],
    private readonly dest: Tree,
    private readonly backup: Tree | undefined,
  ) {
    const {move} = job.options
    this.placesInDest = sources.map(({tree}) => (move ? pathWithin(dest.id, tree.id) : undefined))
    for (const {tree, index} of sources) {
      if (tree.id === dest.id && !move) {
        throw usageError(
          `${tree.label} is both SOURCE and DEST`,
          'Choose another DEST, or add --move to rename in place.',
        )
      }
      if (backup && pathWithin(backup.id, tree.id) === '') throw usageError('--backup-dir cannot be a SOURCE')
      if (this.placesInDest[index] === undefined) for (const place of placesIn(dest, tree)) this.fenced.add(place)
    }
    if (!backup) return
    if (pathWithin(backup.id, dest.id) !== undefined)
      throw usageError('--backup-dir cannot be DEST or a directory above it')
    if (backup.writer.commit) throw usageError('--backup-dir must be a directory, not an archive')
    for (const place of placesIn(dest, backup)) this.fenced.add(place)
  }

  /** What a scan of `source` must stay out of. */
  avoidedIn({tree}: Source): string[] {
    const written = this.backup ? [this.dest, this.backup] : [this.dest]
    return written.flatMap((other) => placesIn(tree, other)).filter((place) => place !== '')
  }

  originOf({tree, name}: Source): Origin {
    const {job, dest} = this
    const relative = dest.local && tree.local && withSlashes(path.relative(dest.local.root, tree.local.root))
    return {job: job.id, source: tree.id, relative, rootTop: rootTop(job.layout, name)}
  }
}
