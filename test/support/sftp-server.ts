import {once} from 'node:events'
import fs from 'node:fs'
import net from 'node:net'
import os from 'node:os'
import path from 'node:path'
import ssh2, {type Algorithms, type AuthContext, type AuthenticationType, type Connection, type ParsedKey} from 'ssh2'
import {makeKey, type KeyPair} from './sftp-keys.js'
import type {RawAttributes, Reply, Request, Row} from './sftp-packets.js'
import {SftpSession} from './sftp-session.js'

export {STATUS} from './sftp-packets.js'

type Scripted = Reply | 'hang-up' | 'silence' | undefined | void

export interface SftpServerOptions {
  /** The directory that is served as "/", and written to. */
  root: string
  /** A loopback address. */
  host?: string
  /** The login directory. */
  home?: string
  /** Passwords by user. Any user may also log in with the server's own `identity`. */
  users?: Record<string, string>
  /** More public keys to let in, as lines of authorized_keys. */
  authorized?: string[]
  /** Default: publickey and password. */
  methods?: AuthenticationType[]
  /** Runs before each try at logging in. `true` means that the hook has dealt with it. */
  onLogin?: (login: AuthContext, connection: Connection) => boolean | void
  /** Hangs up in place of this refusal, as OpenSSH does. */
  maxLoginTries?: number
  hostKeys?: KeyPair[]
  algorithms?: Algorithms
  /** What follows "SSH-2.0-". */
  software?: string
  /** Takes the place of the SFTP subsystem. */
  onSubsystem?: (accept: () => ssh2.ServerChannel, reject: () => void) => void
  /** Channels per connection. */
  maxChannels?: number
  /** The ports of 127.0.0.1 that it forwards to, as a jump host. */
  forwards?: number[]

  /** Requests that are unsupported, and extensions that are not announced: "LSTAT", "posix-rename". */
  without?: string[]
  /** Announced through OpenSSH's extension, and not enforced. */
  limits?: {read?: number; write?: number; handles?: number}
  /** Enforced, and not announced. */
  maxHandles?: number
  maxRead?: number
  /** Takes the two paths of SYMLINK in the order of the draft, not in OpenSSH's. */
  linksAsInDraft?: boolean
  /** Milliseconds that a reply is held back. If they vary, replies overtake each other. */
  latency?: number | (() => number)
  /** Rewrites the attributes of every reply. */
  attributes?: (attributes: RawAttributes) => RawAttributes
  /** Rewrites the rows of listings. */
  row?: (row: Row) => Row
  /** Runs before each request, and may answer in its place. `session.serve(request)` gives the usual answer. */
  onRequest?: (request: Request, session: SftpSession) => Scripted | Promise<Scripted>
}

export interface SftpServer {
  /** With a user, and without a path. */
  url: string
  port: number
  /** The library's options that trust this server and log in to it. */
  connectOptions: {identity: string; knownHosts: string}
  /** The same for the command line. */
  flags: string[]
  /** Read afresh for each connection and request, so a test may change them. */
  options: SftpServerOptions & {hostKeys: KeyPair[]}
  /** Every request received, as "VERB /path". */
  log: string[]
  /** The method of every try at logging in. A key counts once. */
  logins: string[]
  connections: number
  /** The most that one session held at once. */
  mostHandles: number
  sessions: Set<SftpSession>
  /** Drops every connection and goes on listening. */
  hangUp(): void
  close(): Promise<void>
}

function checkLogin(server: SftpServer, ownKey: KeyPair, login: AuthContext): void {
  const {users = {}, authorized = [], methods = ['publickey', 'password']} = server.options
  const settle = (isRight: boolean) => (isRight ? login.accept() : login.reject(methods))
  if (!methods.includes(login.method)) return settle(false)
  if (login.method === 'password') return settle(login.password === users[login.username])
  if (login.method === 'keyboard-interactive') {
    return login.prompt([{prompt: 'Password: ', echo: false}], ([answer]) => settle(answer === users[login.username]))
  }
  if (login.method !== 'publickey') return settle(true)
  const keys = [ownKey.public, ...authorized].map((line) => ssh2.utils.parseKey(line) as ParsedKey)
  const key = keys.find((key) => key.getPublicSSH().equals(login.key.data))
  settle(key !== undefined && (!login.signature || key.verify(login.blob!, login.signature, login.hashAlgo) === true))
}

/** ssh2 cannot give a reason in words, so the code for it stands alone. */
function hangUpForTooManyTries(connection: Connection): void {
  const NO_MORE_AUTH_METHODS_AVAILABLE = 14
  const {_protocol: protocol} = connection as unknown as {_protocol: {disconnect(reason: number): void}}
  protocol.disconnect(NO_MORE_AUTH_METHODS_AVAILABLE)
}

function serve(server: SftpServer, ownKey: KeyPair, connection: Connection, track: (socket: net.Socket) => void): void {
  const {options} = server
  const sessions: SftpSession[] = []
  let channels = 0
  let refusals = 0
  connection.on('error', () => {})
  connection.on('close', () => sessions.forEach((session) => session.end()))
  connection.on('authentication', (login) => {
    if (login.method !== 'publickey' || !login.signature) server.logins.push(login.method)
    const reject = login.reject.bind(login)
    login.reject = (...how) =>
      ++refusals === options.maxLoginTries ? hangUpForTooManyTries(connection) : reject(...how)
    if (!options.onLogin?.(login, connection)) checkLogin(server, ownKey, login)
  })
  connection.on('session', (accept, reject) => {
    if (++channels > (options.maxChannels ?? Infinity)) return reject()
    accept().on('subsystem', (start, refuse) => {
      if (options.onSubsystem) options.onSubsystem(start, refuse)
      else sessions.push(new SftpSession(server, start()))
    })
  })
  connection.on('tcpip', (accept, reject, {destIP, destPort}) => {
    if (destIP !== '127.0.0.1' || !options.forwards?.includes(destPort)) return reject()
    const socket = net.connect({host: destIP, port: destPort, noDelay: true})
    track(socket)
    socket.pipe(accept()).pipe(socket)
  })
}

/** An SFTP server on loopback whose faults and dialect a test can script. */
export async function startSftpServer(given: SftpServerOptions): Promise<SftpServer> {
  const options = Object.assign(given, {hostKeys: given.hostKeys ?? [makeKey()]})
  const {host = '127.0.0.1'} = options
  const ownKey = makeKey()
  const sockets = new Set<net.Socket>()
  const track = (socket: net.Socket) =>
    sockets.add(socket.on('error', () => {}).on('close', () => sockets.delete(socket)))
  const listener = net.createServer({noDelay: true}, (socket) => {
    track(socket)
    server.connections++
    const {hostKeys, algorithms, software: ident = 'scriptable'} = options
    const config = {hostKeys: hostKeys.map((key) => key.private), algorithms, ident}
    new ssh2.Server(config, (connection) => serve(server, ownKey, connection, track)).injectSocket(socket)
  })
  await once(listener.listen(0, host), 'listening')
  const {port} = listener.address() as net.AddressInfo

  const dir = fs.mkdtempSync(path.join(os.tmpdir(), 'treeferry-keys-'))
  const [identity, knownHosts] = [path.join(dir, 'identity'), path.join(dir, 'known_hosts')]
  fs.writeFileSync(identity, ownKey.private, {mode: 0o600})
  fs.writeFileSync(knownHosts, options.hostKeys.map((key) => `[${host}]:${port} ${key.public}\n`).join(''))
  const server: SftpServer = {
    url: `sftp://user@${net.isIPv6(host) ? `[${host}]` : host}:${port}`,
    port,
    connectOptions: {identity, knownHosts},
    flags: ['--identity', identity, '--known-hosts', knownHosts],
    options,
    log: [],
    logins: [],
    connections: 0,
    mostHandles: 0,
    sessions: new Set(),
    hangUp() {
      server.sessions.forEach((session) => session.end())
      sockets.forEach((socket) => socket.destroy())
    },
    async close() {
      server.hangUp()
      fs.rmSync(dir, {recursive: true, force: true})
      await new Promise((resolve) => listener.close(resolve))
    },
  }
  return server
}
