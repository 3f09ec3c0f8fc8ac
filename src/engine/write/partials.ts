import fs from 'node:fs'
import path from 'node:path'
import {shortDigest} from '../../digest.js'
import {STATE_DIRECTORY} from '../../own-names.js'
import type {Upload} from '../../providers/upload.js'
import type {State} from '../ledger/state.js'
import type {Job} from '../open/job.js'
import {isCopy} from '../plan/targets.js'
import type {Output} from '../plan/types.js'
import type {Source} from '../scan/source.js'

const RESUMED_FROM_BYTES = 1024 * 1024
const PREFIX = 'partial-'
/** For the partial files of other jobs. */
const KEPT_MS = 30 * 24 * 3600 * 1000

/** The beginnings of large copies, kept between runs. Each is named after its source's state, so no other can use it. */
export class Partials {
  private readonly prefix: string
  private readonly used = new Set<string>()

  constructor(
    private readonly job: Job,
    private readonly sources: readonly Source[],
    private readonly state: Pick<State, 'dir' | 'isInDest'>,
  ) {
    const ids = sources.map(({tree}) => tree.id)
    this.prefix = `${PREFIX}${shortDigest(8, job.layoutId, job.shard?.label, ids)}-`
  }

  /** Undefined for an output that is not worth resuming, or cannot be resumed safely. */
  for(output: Output): Upload['partial'] {
    const {source, path, size = 0, mtime, version} = output.files[0]!
    if (size <= RESUMED_FROM_BYTES || (mtime ?? version) === undefined || !isCopy(this.job, output)) return undefined
    const id = shortDigest(24, source.tree.id, path, size, mtime, version, output.path)
    this.used.add(this.prefix + id)
    return {id, path: this.state.isInDest ? `${STATE_DIRECTORY}/${this.prefix}${id}` : undefined}
  }

  /** After the scan: removes those beside the ledger that no run will go on with. */
  removeUnused(): void {
    const {dir, isInDest} = this.state
    const sawEverything = this.sources.every(({unlisted}) => unlisted.size === 0)
    for (const name of isInDest ? fs.readdirSync(dir) : []) {
      if (!name.startsWith(PREFIX) || this.used.has(name)) continue
      const file = path.join(dir, name)
      const isOld = (fs.lstatSync(file, {throwIfNoEntry: false})?.mtimeMs ?? Infinity) < Date.now() - KEPT_MS
      if (isOld || (sawEverything && name.startsWith(this.prefix))) fs.rmSync(file, {force: true})
    }
  }
}
