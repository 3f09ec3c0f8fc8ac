import type {Attributes} from '../provider.js'
import type {Command} from './connection.js'
import {isUnsupported, type Reply, succeeded} from './reply.js'
import {formatTimestamp} from './rows/dates.js'
import type {Traits} from './traits.js'

/** The standard command, then that of ProFTPD and Pure-FTPd, then vsftpd's. */
const TIME_VERBS = ['MFMT', 'SITE UTIME', 'MDTM']
const CHMOD = 'SITE CHMOD'
const LAST_TIME = Date.UTC(10_000, 0)
/** A command that has never worked is given up after this many refusals. */
const MAX_REFUSALS = 3

export interface Setting extends Command {
  method: string
}

/** Finds the commands that set a time and a mode here. A server that has none is no error. */
export class AttributeCommands {
  private readonly working = new Set<string>()
  private readonly refusals = new Map<string, number>()

  constructor(private readonly traits: Traits) {}

  /** The next command to try for a time, after `refused`. */
  forTime(path: string, {mtime}: Attributes, refused?: Setting): Setting | undefined {
    if (mtime === undefined || !(mtime >= 0 && mtime < LAST_TIME)) return undefined
    if (refused && this.working.has(refused.method)) return undefined
    const untried = TIME_VERBS.slice(refused ? TIME_VERBS.indexOf(refused.method) + 1 : 0)
    const method = untried.find((verb) => this.working.has(verb)) ?? untried.find((verb) => this.isWorthTrying(verb))
    return method === undefined ? undefined : {method, verb: `${method} ${formatTimestamp(mtime)}`, path}
  }

  forMode(path: string, {mode}: Attributes): Setting | undefined {
    if (mode === undefined || !this.isWorthTrying(CHMOD)) return undefined
    return {method: CHMOD, verb: `${CHMOD} ${(mode & 0o777).toString(8).padStart(3, '0')}`, path}
  }

  /** Whether it worked. */
  record({method}: Setting, reply: Reply): boolean {
    const worked = succeeded(reply) && !isUnsupported(reply)
    if (worked) this.working.add(method)
    else this.refusals.set(method, (this.refusals.get(method) ?? 0) + (isUnsupported(reply) ? MAX_REFUSALS : 1))
    return worked
  }

  private isWorthTrying(method: string): boolean {
    if (method === 'MFMT' && this.traits.features?.has(method) === false) return false
    return this.working.has(method) || (this.traits.has(method) && (this.refusals.get(method) ?? 0) < MAX_REFUSALS)
  }
}
