import {SetChecksum} from '../../digest.js'
import {nameOf, parentOf} from '../../paths.js'
import type {Stamp} from '../../providers/facts.js'
import type {Source} from './source.js'
import type {SourceListing} from './walker.js'

/** Sums up all that a group's plan depends on besides its records: the settings, its source files and DEST's files. */
export class GroupDigest {
  /** A source file with neither a time nor a version must be read to know whether it has changed. */
  isReliable = true
  destFiles = 0
  private readonly sum = new SetChecksum()
  private destDirectory?: string

  /** `watchesModes` if a file of DEST with another mode is out of date. */
  constructor(
    settings: string,
    listings: readonly SourceListing[],
    originOf: (source: Source) => string,
    private readonly watchesModes: boolean,
  ) {
    const {sum} = this
    // The order of the sources is the order within a joined file.
    sum.text(settings)
    for (const source of new Set(listings.map(({source}) => source))) sum.text(originOf(source)).text(source.name)
    sum.add()
    for (const {source, directory, files, subdirectories} of listings) {
      const start = directory.path.length
      sum.prefix(parseInt(originOf(source), 16), directory.path)
      for (const {path} of subdirectories) sum.text(path, start).add()
      for (const {path, page, size, mtime, version, mode = 0o1000} of files) {
        if (mtime === undefined && version === undefined) this.isReliable = false
        sum.text(path, start).number(size).number(mtime)
        sum
          .number(page ? ~mode : mode)
          .text(version ?? '')
          .add()
      }
    }
  }

  /** With a `sign` of -1, takes out a file that was added. */
  addDestFile(
    dir: string,
    name: string,
    {size, mtime, version, mode}: Stamp & {mode?: number},
    sign: 1 | -1 = 1,
  ): void {
    const {sum} = this
    if (dir !== this.destDirectory) sum.prefix(-1, (this.destDirectory = dir))
    sum.text(name).number(size)
    if (version === undefined) sum.number(mtime)
    else sum.text(version)
    if (this.watchesModes) sum.number(mode)
    sum.add(sign)
    this.destFiles += sign
  }

  addDestPath(path: string, stamp: Stamp, sign: 1 | -1 = 1): void {
    this.addDestFile(parentOf(path), nameOf(path), stamp, sign)
  }

  toString(): string {
    return this.sum.toString()
  }
}
