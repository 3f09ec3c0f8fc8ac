import {once} from 'node:events'
import net from 'node:net'
import type {SecureContextOptions} from 'node:tls'
import type {Listed} from './ftp-rows.js'
import {FtpSession} from './ftp-session.js'

/** Names and paths here are bytes, held as Latin-1 strings. */
export interface FtpCommand {
  verb: string
  argument: string
  /** The argument as an absolute path on the server. */
  path: string
  session: FtpSession
}

export interface FtpServerOptions {
  /** The directory that is served, and written to. */
  root: string
  /** A loopback address. */
  host?: string
  /** The login directory. */
  home?: string
  /** Passwords by user. Without them, anyone may log in. */
  users?: Record<string, string>
  tls?: {mode: 'explicit' | 'implicit'} & SecureContextOptions
  /** Verbs that FEAT leaves out and that get a 502. Without "MLSD" and "MLST" this is a server of the LIST kind. */
  without?: string[]
  /** Writes the rows of LIST and STAT. */
  row?: (entry: Listed) => string
  /** Writes the rows of MLSD and MLST. */
  factsRow?: (entry: Listed) => string
  /** Lists a link as what it leads to. */
  followsLinks?: boolean
  /** A further command that sets a time, besides MFMT. */
  setsTimeBy?: 'SITE UTIME' | 'MDTM'
  /** What `-a` does: show dotfiles (the default), nothing as they always show, or name a file that is not there. */
  dashA?: 'needed' | 'ignored' | 'lists-nothing' | 'refused'
  /** Further logins get `refusal`: a 421 as the greeting, or any other reply to PASS. */
  loginLimit?: {count: number; refusal: string}
  /** Milliseconds before commands are seen. */
  latency?: number
  /** Sends replies a few bytes at a time. */
  splitReplies?: boolean
  /** What happens to a command that arrives before the last one was answered. By default it waits its turn. */
  earlyCommands?: 'dropped' | 'refused' | 'hang-up' | 'run-at-once'
  /** `earlyCommands` applies only to those that follow RETR. */
  onlyDuringTransfers?: boolean
  /** Drops the spaces at the end of a command. */
  trims?: boolean
  /** Reads 0xFF as Telnet's escape. */
  telnet?: boolean
  /** PWD names the directory as it was reached, without resolving links. */
  logicalPwd?: boolean
  /** Runs before each command. A string is the reply in its place, and `true` means that the hook has dealt with it. */
  onCommand?: (command: FtpCommand) => string | boolean | void | Promise<string | boolean | void>
  /** Ends a download, upload or listing after some bytes: with a 426 unless `then` says otherwise. */
  cut?: (command: FtpCommand) => Cut | undefined
}

export interface Cut {
  after: number
  then?: 'hang-up' | 'stall' | 'claim-success'
}

export interface FtpServer {
  /** Without a user or a path. */
  url: string
  port: number
  /** Read afresh for each command, so a test may change them. */
  options: FtpServerOptions
  /** Every command line received. */
  log: string[]
  sessions: Set<FtpSession>
  /** Drops every connection and goes on listening. */
  hangUp(): void
  close(): Promise<void>
}

/** An FTP server on loopback whose faults and dialect a test can script. */
export async function startFtpServer(options: FtpServerOptions): Promise<FtpServer> {
  const {host = '127.0.0.1'} = options
  const listener = net.createServer({noDelay: true}, (socket) => new FtpSession(server, socket))
  await once(listener.listen(0, host), 'listening')
  const {port} = listener.address() as net.AddressInfo
  const scheme = options.tls ? {explicit: 'ftpes', implicit: 'ftps'}[options.tls.mode] : 'ftp'
  const server: FtpServer = {
    url: `${scheme}://${net.isIPv6(host) ? `[${host}]` : host}:${port}`,
    port,
    options,
    log: [],
    sessions: new Set(),
    hangUp: () => server.sessions.forEach((session) => session.hangUp()),
    close: async () => {
      server.hangUp()
      await new Promise((resolve) => listener.close(resolve))
    },
  }
  return server
}
