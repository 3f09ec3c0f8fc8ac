import {TreeferryError} from '../../errors.js'
import {Dotfiles} from './dotfiles.js'
import {quote, Refusal} from './failures.js'
import type {Pool} from './pool.js'
import {fetchListing, isBlank, namesIn, type RawListing, SAYS_CUT, unreadable} from './raw-listing.js'
import {bodyOf, succeeded} from './reply.js'
import {type ListingVerb, parseListing} from './rows/index.js'
import type {Traits} from './traits.js'

/** No server is likely to cut STAT short of this many rows. */
const SHORT_LISTING = 50

/**
 * Chooses the command that lists a directory. The directory is always entered first and never named in the listing
 * command, so no server takes it for a pattern or an option, and one that is missing cannot list as empty.
 */
export class ListingCommands {
  private readonly working = new Set<ListingVerb>()
  private readonly dotfiles = new Dotfiles()
  /** Whether every listing so far had a row for "." or "..". */
  private readonly alwaysHasDots = new Map<ListingVerb, boolean>()
  /** The most rows on which STAT has agreed with LIST. */
  private statRowsProven = 0

  constructor(
    private readonly pool: Pool,
    private readonly traits: Traits,
  ) {}

  /** By the best command that the server has. Where one is refused, only rows from another overrule that. */
  async best(dir: string): Promise<RawListing> {
    const refusals = new Map<ListingVerb, Refusal>()
    const telling = (): Refusal | undefined => [...refusals.values()].find(({code}) => code !== 'UNSUPPORTED')
    for (const verb of ['MLSD', 'LIST', 'NLST'] as const) {
      if (!this.traits.has(verb)) continue
      const listing = await (verb === 'LIST' ? this.long(dir) : this.by(verb, dir))
      if (listing instanceof Refusal) refusals.set(verb, listing)
      else if (isBlank(listing) && telling()) break
      else {
        for (const refused of refusals.keys()) {
          if (!this.working.has(refused)) this.traits.lacks(refused, `it was refused where ${verb} worked`)
        }
        return listing
      }
    }
    throw (
      telling() ??
      [...refusals.values()][0] ??
      new TreeferryError('UNSUPPORTED', 'the server has no command that lists a directory')
    )
  }

  /** Resolves to a refusal where another command may do better, and rejects where none will. */
  by(verb: ListingVerb, dir: string): Promise<RawListing | Refusal> {
    return this.pool.use(async (connection) => {
      const [entered] = await connection.ask([{verb: 'CWD', path: dir}], {transferFollows: true})
      if (!succeeded(entered!)) throw new Refusal('enter the directory', entered!, dir)
      const listing = await (verb === 'MLSD'
        ? fetchListing(connection, verb, dir)
        : this.dotfiles.list(connection, verb, dir))
      if (!(listing instanceof Refusal)) {
        this.checkReadable(listing)
        this.working.add(verb)
      }
      return listing
    })
  }

  /** STAT needs no data connection. It is believed only for listings shorter than one on which it agreed with LIST. */
  private async long(dir: string): Promise<RawListing | Refusal> {
    const quick = this.traits.pipelines && this.traits.has('STAT') ? await this.byStat(dir) : undefined
    if (quick && quick.rows.length < this.statRowsProven) return quick
    const listing = await this.by('LIST', dir)
    if (listing instanceof Refusal || !quick) return listing
    const names = namesIn(quick)
    if (listing.rows.every(({name}) => names.has(name)) && !listing.cut) {
      this.statRowsProven = Math.max(this.statRowsProven, quick.rows.length, SHORT_LISTING)
    } else this.traits.lacks('STAT', 'it differs from LIST')
    return listing
  }

  /** Only a listing with a row for "." counts: STAT has no other way to tell an empty directory from an unreadable one. */
  private async byStat(dir: string): Promise<RawListing | undefined> {
    const replies = await this.pool.ask({verb: 'CWD', path: dir}, {verb: 'STAT -a'}).catch((error: unknown) => {
      this.traits.lacks('STAT', 'the connection did not survive it')
      if (!(error instanceof TreeferryError && (error.transient || error.code === 'LIMIT'))) throw error
    })
    const [entered, status] = replies ?? []
    if (!entered || !status) return undefined
    if (!succeeded(entered)) throw new Refusal('enter the directory', entered, dir)
    const body = succeeded(status) ? bodyOf(status) : ''
    const listing = parseListing(body.replaceAll(`\n${status.code}-`, '\n').replace(/^\d{3}-/, ''), 'LIST')
    const isSound = namesIn(listing).has('.') && listing.unread.length + listing.complaints.length === 0
    if (isSound && !SAYS_CUT.test(status.text.replace(body, ''))) return {...listing, verb: 'LIST'}
    if (this.statRowsProven === 0) this.traits.lacks('STAT', 'it gave no whole listing')
    return undefined
  }

  private checkReadable(listing: RawListing): void {
    const {verb, rows, unread, complaints} = listing
    if (rows.length + unread.length > 0) {
      const hasDots = rows.some(({name}) => name === '.' || name === '..')
      this.alwaysHasDots.set(verb, hasDots && this.alwaysHasDots.get(verb) !== false)
    } else if (complaints.length > 0) throw unreadable(`the server said "${quote(complaints[0]!)}"`)
    else if (this.alwaysHasDots.get(verb)) throw unreadable('the server sent nothing, not even the usual row for "."')
  }
}
