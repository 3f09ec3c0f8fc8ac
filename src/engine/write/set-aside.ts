import {toTreeferryError, TreeferryError, withContext} from '../../errors.js'
import {PARKED_SUFFIX} from '../../own-names.js'
import {covers} from '../../paths.js'
import type {Tree} from '../../providers/tree.js'
import {placeInDest} from '../plan/targets.js'
import type {Output, Plan} from '../plan/types.js'
import type {Reporter} from '../report/reporter.js'
import type {DestListing} from '../scan/dest-listing.js'
import {shownPath, type SourceFile} from '../scan/source.js'
import type {Directories} from './directories.js'

/** In a move within DEST, files step aside for the outputs that need their names. That settles chains and swaps. */
export class SetAside {
  /** Each with the place that it left. */
  private readonly files = new Map<SourceFile, string>()

  constructor(
    private readonly dest: Tree,
    private readonly placesInDest: readonly (string | undefined)[],
    private readonly directories: Directories,
    private readonly reporter: Reporter,
  ) {}

  /** Returns the outputs whose names are now free. The others are reported. */
  async makeRoom({setAside, outputs}: Plan, listing: DestListing): Promise<Output[]> {
    const {dest, directories, reporter} = this
    if (setAside.length === 0) return outputs
    const blocked = new Set<string>()
    const stepAside = async (file: SourceFile): Promise<void> => {
      const place = placeInDest(this.placesInDest, file)!
      try {
        if (file.source.isFile)
          throw new TreeferryError('IN_THE_WAY', 'give its directory as SOURCE, and pick it with --include')
        if (listing.get(place + PARKED_SUFFIX))
          throw new TreeferryError('IN_THE_WAY', `${place}${PARKED_SUFFIX} exists`)
        await dest.call(() => dest.rename(place, place + PARKED_SUFFIX))
        file.storedAs = (file.storedAs ?? file.path) + PARKED_SUFFIX
        this.files.set(file, place)
        directories.changed(place)
      } catch (thrown) {
        blocked.add(listing.key(place))
        reporter.fail(shownPath(file), withContext('cannot step aside for another file', thrown))
      }
    }
    await Promise.all(setAside.map(stepAside))
    await directories.flush()
    return outputs.filter(({path, files}) => {
      if (!covers(blocked, listing.key(path))) return true
      reporter.fail(shownPath(files[0]!), {
        code: 'IN_THE_WAY',
        message: `cannot write to DEST: ${path} could not be freed`,
      })
      return false
    })
  }

  moved(file: SourceFile): void {
    this.files.delete(file)
  }

  /** Files that did not move get their names back, where these are still free. Works after an interruption too. */
  async restore(): Promise<void> {
    const {dest, reporter} = this
    for (const place of this.files.values()) {
      try {
        if (!dest.provider.stat || (await dest.provider.stat(place)))
          throw new TreeferryError('IN_THE_WAY', 'its name is taken')
        await dest.rename(place + PARKED_SUFFIX, place)
      } catch (error) {
        reporter.note(`${place} did not move and is now ${place}${PARKED_SUFFIX}: ${toTreeferryError(error).message}.`)
      }
    }
  }
}
