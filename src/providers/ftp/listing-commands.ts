import {posix} from 'node:path'
import {TreeferryError} from '../../errors.js'
import {nameOf} from '../../paths.js'
import type {Connection} from './connection.js'
import {quote, Refusal, wordsOf} from './failures.js'
import type {Pool} from './pool.js'
import {bodyOf, type Reply, succeeded} from './reply.js'
import {type ListingVerb, type ParsedListing, parseListing} from './rows/index.js'
import type {Traits} from './traits.js'

export interface RawListing extends ParsedListing {
  verb: ListingVerb
  /** The closing reply, if it says that there is more. */
  cut?: string
}

const MAX_LISTING_BYTES = 256 * 1024 * 1024
/** No server is likely to cut STAT short of this many rows. */
const SHORT_LISTING = 50
const SAYS_CUT = /truncat|\bcut\b|incomplete|partial|too many|first \d+|limit(ed to| reached| exceeded)|not all/i
const SAYS_UNREADABLE =
  /(fail(ed)?|unable) to (open|read)|(cannot|could not|can't) (open|read)|(permission|access( is)?) denied/i
const SAYS_EMPTY = /no files|directory is empty|empty directory|no (data sets|members) found/i

function namesIn({rows}: ParsedListing): Set<string> {
  return new Set(rows.map(({name}) => name))
}

function isBlank({rows, unread, complaints}: ParsedListing): boolean {
  return rows.length + unread.length + complaints.length === 0
}

function unreadable(evidence: string): TreeferryError {
  return new TreeferryError('DENIED', `cannot list the directory: ${evidence}`)
}

/**
 * Chooses the command that lists a directory. The directory is always entered first and never named in the listing
 * command, so no server takes it for a pattern or an option, and one that is missing cannot list as empty.
 */
export class ListingCommands {
  private readonly working = new Set<ListingVerb>()
  /** Whether `-a` is understood, once that is known. */
  private readonly takesDashA = new Map<ListingVerb, boolean>()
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
      const {pipelines, passive} = this.traits
      const [entered, port] = await connection.ask([{verb: 'CWD', path: dir}, ...(pipelines ? [{verb: passive}] : [])])
      if (port) connection.data.keepPort(port)
      if (!succeeded(entered!)) throw new Refusal('enter the directory', entered!, dir)
      const listing = await (verb === 'MLSD'
        ? this.transfer(connection, verb, dir)
        : this.withDotfiles(connection, verb, dir))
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

  /** Until a directory shows what `-a` does here, each is listed both ways. */
  private async withDotfiles(connection: Connection, verb: ListingVerb, dir: string): Promise<RawListing | Refusal> {
    const known = this.takesDashA.get(verb)
    if (known !== undefined) return this.transfer(connection, verb, dir, known ? ' -a' : '')
    const all = await this.transfer(connection, verb, dir, ' -a').catch((error: unknown) => {
      // Some servers report a name that matches nothing as a passing failure.
      if (error instanceof Refusal && error.reply.code === 450 && error.code === 'NOT_FOUND') return error
      if (error instanceof TreeferryError && error.code === 'DENIED') return undefined
      throw error
    })
    const shown = all && !(all instanceof Refusal) && all.rows.length + all.unread.length > 0 ? all : undefined
    if (shown && namesIn(shown).has('.') && !(await hasDirectoryDashA(connection, dir))) {
      this.takesDashA.set(verb, true)
      return shown
    }
    const plain = await this.transfer(connection, verb, dir)
    if (plain instanceof Refusal) return shown ?? plain
    const names = shown && namesIn(shown)
    // Here `-a` may have listed a file or directory of that name.
    if (namesIn(plain).has('-a')) return names && plain.rows.every(({name}) => names.has(name)) ? shown : plain
    // Lines that are no rows may be the server's complaint about `-a`.
    const isUnderstood = shown !== undefined && shown.rows.length > 0
    if (isUnderstood || plain.rows.length > 0) this.takesDashA.set(verb, isUnderstood)
    return isUnderstood || (shown && !isBlank(plain) && shown.unread.length > plain.unread.length + plain.rows.length)
      ? shown
      : plain
  }

  private async transfer(
    {data}: Connection,
    verb: ListingVerb,
    dir: string,
    option = '',
  ): Promise<RawListing | Refusal> {
    await data.open()
    const chunks = data.receive(verb + option)
    let text = ''
    let step: IteratorResult<Buffer, Reply>
    while (!(step = await chunks.next()).done) {
      text += step.value.toString('latin1')
      if (text.length > MAX_LISTING_BYTES)
        await chunks.throw(new TreeferryError('LIMIT', 'the listing is longer than 256 MiB'))
    }
    const closing = step.value
    const words = wordsOf(closing, dir)
    const cut = SAYS_CUT.test(words) ? quote(closing.text) : undefined
    if (!succeeded(closing) && !(text === '' ? SAYS_EMPTY.test(words) : cut && closing.code >= 500)) {
      const refusal = new Refusal('list the directory', closing, dir)
      if (closing.code >= 500) return refusal
      throw refusal
    }
    if (SAYS_UNREADABLE.test(words) && text === '') throw unreadable(`the server said "${quote(closing.text)}"`)
    const listing = parseListing(text, verb)
    for (const row of listing.rows) row.name = withoutDirectory(row.name, dir)
    // A last row without its line ending may have lost more than that.
    if (verb !== 'NLST' && /\n[^\r\n]+$/.test(text.slice(-4096)) && listing.rows.length > 0)
      listing.rows.at(-1)!.otherReadings ??= []
    return {...listing, verb, cut: SAYS_UNREADABLE.test(words) ? quote(closing.text) : cut}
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

async function hasDirectoryDashA(connection: Connection, dir: string): Promise<boolean> {
  const [inside, back] = await connection.ask([posix.join(dir, '-a'), dir].map((path) => ({verb: 'CWD', path})))
  if (!succeeded(back!)) throw new Refusal('enter the directory', back!, dir)
  return succeeded(inside!)
}

/** Some servers put the directory before each name. */
function withoutDirectory(name: string, dir: string): string {
  if (!name.includes('/')) return name
  const prefix = name.slice(0, -nameOf(name).length)
  return prefix === './' || prefix === dir.replace(/\/?$/, '/') ? nameOf(name) : name
}
