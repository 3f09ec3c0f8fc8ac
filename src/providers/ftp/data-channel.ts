import {once} from 'node:events'
import type {Socket} from 'node:net'
import {TLSSocket} from 'node:tls'

import type {TreeferryError} from '../../errors.js'
import type {Control, Exchange} from './control.js'
import {connectionLost, socketFailure, timedOut} from './failures.js'
import {type Passive, portIn} from './passive.js'
import {type Reply, succeeded} from './reply.js'
import type {Traits} from './traits.js'

const PIECE_BYTES = 256 * 1024

function isUnderWay({code}: Reply): boolean {
  return code < 200 || code === 226 || code === 250
}

/** The transfers of one login, one at a time. Each is `open`, then `receive` or `send`. */
export class DataChannel {
  private socket?: Socket

  constructor(
    private readonly control: Control,
    private readonly traits: Traits,
    private readonly passive: Passive,
  ) {}

  close(reason?: Error): void {
    this.socket?.destroy(reason)
    this.socket = undefined
  }

  async open(): Promise<void> {
    this.close()
    this.socket = await this.passive.connect()
  }

  /**
   * Yields what `line` sends, and returns the closing reply, which may be a refusal.
   * With `ahead`, the port for the next transfer is asked for in the same packet.
   */
  async *receive(line: string, ahead = false): AsyncGenerator<Buffer, Reply> {
    const {control} = this
    const socket = this.socket!
    const [transfer, next] = control.post(line, ...(ahead ? [this.traits.passive] : [])) as [Exchange, Exchange?]
    for (const answer of [transfer.first, transfer.last]) void answer.then((reply) => portIn(reply) && this.overtaken())
    let closing: Promise<Reply> | undefined
    try {
      const first = await control.wait(transfer.first, `answer to ${transfer.verb}`)

      if (portIn(first)) throw control.failure!
      const starts = isUnderWay(first) || (next && isUnderWay(await control.wait(next.first, 'answer to EPSV')))
      // A 226 with no 150 before it: whatever was sent is on its way already.
      const broken = starts ? yield* this.chunksOf(socket, first.code === 226 || first.code === 250) : undefined
      this.close()
      const reply = await (closing = this.closingReply(transfer, next))
      if (broken && succeeded(reply)) throw broken
      return reply
    } finally {
      this.close()
      if (!closing) await this.abandon(next ?? transfer)
    }
  }

  /** Resolves to the closing reply, which may be a refusal. Rejects with the error of `content` if that fails. */
  async send(line: string, content: AsyncIterable<Uint8Array>): Promise<Reply> {
    const {control} = this
    const socket = this.socket!
    const [transfer] = control.post(line) as [Exchange]
    try {
      const first = await control.wait(transfer.first, `answer to ${transfer.verb}`)
      if (first.code >= 200) return first
      void transfer.last.then((reply) => succeeded(reply) || socket.destroy())
      const isWhole = await this.pour(content, socket.resume())
      const reply = await control.wait(transfer.last, 'end of the upload')
      if (!isWhole && succeeded(reply)) throw connectionLost('the server closed the data connection early')
      return reply
    } catch (error) {
      this.close()
      await this.abandon(transfer)
      throw error
    } finally {
      this.close()
    }
  }

  /** Returns the error of a connection that broke, since the closing reply may explain it. Silence is thrown. */
  private async *chunksOf(socket: Socket, isOver: boolean): AsyncGenerator<Buffer, TreeferryError | undefined> {
    const chunks = socket[Symbol.asyncIterator]() as AsyncIterator<Buffer>
    const {timeout} = this.control
    for (let patience = isOver ? Math.min(this.traits.patience, timeout) : timeout; ; patience = timeout) {
      const timer = setTimeout(() => socket.destroy(timedOut('data', timeout)), patience)
      let step: IteratorResult<Buffer>
      try {
        step = await chunks.next()
      } catch (thrown) {
        const error = socketFailure(thrown)
        if (isOver && socket.bytesRead === 0 && error.code !== 'INTERRUPTED') return undefined
        if (error.code === 'CONNECTION_LOST') return error
        this.control.closeWithError(error)
        throw error
      } finally {
        clearTimeout(timer)
      }
      if (step.done) return undefined
      yield step.value
    }
  }

  private async closingReply(transfer: Exchange, next?: Exchange): Promise<Reply> {
    const {control, traits} = this
    const reply = await control.wait(transfer.last, 'end of the transfer')
    if (portIn(reply)) throw control.failure!
    if (!next) return reply
    const patience = succeeded(reply) && traits.sendsAhead !== 'yes' ? traits.patience : control.timeout
    const other = await control.wait(next.last, 'answer to EPSV', Math.min(patience, control.timeout)).catch(() => {})
    if (other && portIn(other)) {
      this.passive.prepare(other)
      if (traits.sendsAhead === 'on trial') traits.sendsAhead = succeeded(reply) ? 'yes' : 'untried'
      return reply
    }
    if (other || traits.sendsAhead === 'on trial') traits.sendsAhead = 'no'
    // ProFTPD refuses EPSV at once, so the two replies have changed places.
    return other && isUnderWay(other) ? other : reply
  }

  /** The server has opened a new port in the middle of a transfer, which it may have dropped for that. */
  private overtaken(): void {
    const error = connectionLost('the server answered commands out of order')
    this.traits.sendsAhead = 'no'
    this.control.closeWithError(error)
    this.close(error)
  }

  /** Keeps the login if the server soon notices that the data connection is gone. */
  private async abandon({last}: Exchange): Promise<void> {
    await this.control.wait(last, 'end of the transfer', this.traits.patience).catch(() => {})
  }

  /** False if the connection broke first. */
  private async pour(content: AsyncIterable<Uint8Array>, socket: Socket): Promise<boolean> {
    const step = async (done: Promise<unknown>): Promise<boolean> => {
      const failed = done.then(Boolean, () => true)
      return !(await this.control.wait(failed, 'room for more data'))
    }
    const isShakingHands = socket instanceof TLSSocket && !socket.getPeerFinished()
    if (
      isShakingHands &&
      !(await step(Promise.race([once(socket, 'secureConnect').then(() => {}), once(socket, 'close')])))
    )
      return false
    for await (const chunk of content) {
      for (let at = 0; at < chunk.length; at += PIECE_BYTES) {
        const piece = chunk.subarray(at, at + PIECE_BYTES)
        if (!(await step(new Promise((resolve) => socket.write(piece, resolve))))) return false
      }
    }
    return !socket.destroyed && step(new Promise((resolve) => socket.end(resolve as () => void)))
  }
}
