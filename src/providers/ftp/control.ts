import {once} from 'node:events'
import net from 'node:net'
import type {ConnectionOptions} from 'node:tls'
import {FTPContext} from 'basic-ftp'
import {upgradeSocket} from 'basic-ftp/dist/netUtils.js'
import {connectForPassiveTransfer} from 'basic-ftp/dist/transfer.js'
import {TreeferryError} from '../../errors.js'
import {connectionLost, handshakeFailure, quote, socketFailure, timedOut} from './failures.js'
import {type Reply, ReplyReader} from './reply.js'

const KEEP_ALIVE_MS = 30_000

/** A command that was sent. Await its parts through {@link Control.wait}: they never reject by themselves. */
export class Exchange {
  readonly first: Promise<Reply>
  readonly last: Promise<Reply>
  /** A preliminary reply has come, so this is a transfer. */
  started = false
  private onFirst!: (reply: Reply) => void
  private onLast!: (reply: Reply) => void

  constructor(readonly verb: string) {
    this.first = new Promise((resolve) => (this.onFirst = resolve))
    this.last = new Promise((resolve) => (this.onLast = resolve))
  }

  receive(reply: Reply): void {
    this.onFirst(reply)
    if (reply.code < 200) this.started = true
    else this.onLast(reply)
  }
}

/**
 * basic-ftp's sockets and TLS sessions, with a queue in place of its one task at a time, so that commands can be
 * pipelined. It overrides protected members, which is why package.json pins the version.
 */
export class Control extends FTPContext {
  failure?: TreeferryError
  /** The 421 with which the server ended the session. */
  farewell?: Reply
  private reader = new ReplyReader()
  private readonly unanswered: Exchange[] = []
  private readonly waiting = new Set<(error: TreeferryError) => void>()
  private lastProgress = 0
  /** The code of a reply that some servers would now send a second time. */
  private echo?: number
  /** Set while the base class is constructed, so it has no initial value. */
  declare private newestSocket: net.Socket

  constructor(
    timeout: number,
    private readonly trace: (line: string) => void,
  ) {
    super(timeout, 'latin1')
  }

  get backlog(): number {
    return this.unanswered.length
  }

  /** Resolves to the greeting. */
  async connect(host: string, port: number, implicitTls?: ConnectionOptions): Promise<Reply> {
    const greeting = this.expect('greeting')
    await this.wait(once(this.socket.connect({host, port}), 'connect'), 'connection')
    this.socket.setKeepAlive(true, KEEP_ALIVE_MS)
    if (implicitTls) await this.startTls(implicitTls, true)
    return this.wait(greeting.last, 'FTP greeting')
  }

  async startTls(options: ConnectionOptions, isImplicit = false): Promise<void> {
    // Nothing that came in the clear may pass for the start of a protected reply.
    this.reader = new ReplyReader()
    this.socket = await this.wait(upgradeSocket(this.socket, options), 'TLS handshake').catch(
      (error: TreeferryError) => {
        throw handshakeFailure(error, isImplicit)
      },
    )
    this.tlsOptions = options
  }

  /** Sends the commands in one packet. */
  post(...commands: string[]): Exchange[] {
    if (this.failure) throw this.failure
    if (commands.some((command) => /[\r\n\0]/.test(command))) {
      throw new TreeferryError('UNSAFE_NAME', 'FTP cannot carry a name that has a line break in it')
    }
    this.socket.cork()
    const exchanges = commands.map((command) => {
      this.send(command)
      return this.expect(command.split(' ', 1)[0]!)
    })
    this.socket.uncork()
    return exchanges
  }

  async ask(command: string): Promise<Reply> {
    const [{last, verb}] = this.post(command) as [Exchange]
    return this.wait(last, `answer to ${verb}`)
  }

  /** Rejects when the connection ends, and ends it when no command has been answered for `patience` milliseconds. */
  wait<T>(promise: Promise<T>, what: string, patience = this.timeout): Promise<T> {
    return new Promise((resolve, reject) => {
      const check = (): void => {
        const left = this.lastProgress + patience - performance.now()
        if (left > 0) timer = setTimeout(check, left)
        else this.closeWithError(timedOut(what, patience))
      }
      let timer = setTimeout(check, patience)
      const stop = (): void => {
        clearTimeout(timer)
        this.waiting.delete(fail)
      }
      // A reply that came just before the end still counts.
      const fail = (error: TreeferryError): void => {
        stop()
        setImmediate(reject, error)
      }
      promise
        .then(resolve, (error: unknown) => reject(socketFailure(error)))
        .finally(stop)
        .catch(reject)
      if (this.failure) fail(this.failure)
      else this.waiting.add(fail)
    })
  }

  /** Always to the control connection's own address. The caller owns the socket, which may outlive this connection. */
  async connectData(port: number, patience: number): Promise<net.Socket> {
    if (this.failure) throw this.failure
    const connecting = connectForPassiveTransfer(this.socket.remoteAddress!, port, this)
    const raw = this.newestSocket
    const timer = setTimeout(() => raw.destroy(timedOut('answer', patience)), patience)
    try {
      await this.wait(connecting, 'data connection', 2 * this.timeout)
    } catch (error) {
      raw.destroy()
      throw error
    } finally {
      clearTimeout(timer)
    }
    const socket = this._dataSocket ?? raw
    this._dataSocket = undefined
    return socket
  }

  override closeWithError(error: Error): void {
    if (this.failure) return
    this.failure = socketFailure(error)
    super.closeWithError(error)
    for (const fail of this.waiting) fail(this.failure)
  }

  override log(line: string): void {
    this.trace(line)
  }

  override _newSocket(): net.Socket {
    return (this.newestSocket = new net.Socket().setNoDelay(true))
  }

  /** A failed data connection fails its transfer alone: the reply on this connection may say why. */
  protected override _setupDefaultErrorHandlers(socket: net.Socket, identifier: string): void {
    if (identifier === 'data socket') socket.on('error', () => {})
    else super._setupDefaultErrorHandlers(socket, identifier)
  }

  protected override _onControlSocketData(chunk: string): void {
    try {
      if (this.unanswered[0]?.verb === 'greeting' && chunk.startsWith('SSH-')) {
        throw new TreeferryError('UNREACHABLE', 'this is an SSH server', {hint: 'Write sftp:// for ftp://.'})
      }
      for (const reply of this.reader.read(chunk)) this.deliver(reply)
      if (this.unanswered[0]?.verb === 'STAT' && this.reader.unfinished) this.lastProgress = performance.now()
    } catch (error) {
      this.closeWithError(error as Error)
    }
  }

  private expect(verb: string): Exchange {
    const exchange = new Exchange(verb)
    this.unanswered.push(exchange)
    return exchange
  }

  private deliver(reply: Reply): void {
    const {code, text} = reply
    const exchange = this.unanswered[0]
    this.trace(`< ${text}`)
    if (code === this.echo && !exchange?.started) return
    if (code === 421) this.farewell = reply
    if (!exchange || code === 421) throw connectionLost(`the server ended the session with "${quote(text)}"`)
    exchange.receive(reply)
    if (code < 200) return
    this.unanswered.shift()
    this.lastProgress = performance.now()
    const endsTransfer = exchange.started && (code === 226 || code === 426)
    this.echo = endsTransfer ? 226 : code === 220 || code === 230 ? code : undefined
  }
}
