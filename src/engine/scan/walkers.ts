import {rootTop} from '../../layout/shard.js'
import {OWN_IGNORE_FILE} from '../../own-names.js'
import {nameOf} from '../../paths.js'
import type {Job} from '../open/job.js'
import {type Overlaps, placeOfFile} from '../open/overlaps.js'
import type {Reporter} from '../report/reporter.js'
import type {Source} from './source.js'
import {Walker, type WalkOptions} from './walker.js'

/** The walker of one source of a sync. */
export function walkerFor(
  source: Source,
  job: Job,
  overlaps: Overlaps,
  reporter: Reporter,
  more?: WalkOptions,
): Walker {
  const {links, pagesOnly, move, ignoreFile = []} = job.options
  const ignoreFiles = new Set(move ? ignoreFile.map((file) => placeOfFile(source.tree, file)) : [])
  const options: WalkOptions = {
    links,
    pagesOnly,
    shard: job.shard,
    deletes: job.deletes,
    rootTop: rootTop(job.layout, source.name),
    isPage: job.isPage,
    avoid: overlaps.avoidedIn(source),
    isDest: overlaps.removes ? (dir, entries) => overlaps.isDest(source, dir, entries) : undefined,
    unparks: move ? 'always' : 'if free',
    // Without its ignore file, the next run would move what that protects.
    stays: move ? (path) => nameOf(path) === OWN_IGNORE_FILE || ignoreFiles.has(path) : undefined,
  }
  return new Walker(source, {...options, ...more}, reporter)
}
