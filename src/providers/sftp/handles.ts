import type {Channel} from './channel.js'
import {isRefusal, type Refusal} from './failures.js'

/** A server may count each kind against a limit of its own. */
export type HandleKind = 'directory' | 'reading' | 'writing'

const LIMIT_WORDS = /too many|limit|handles/i

/**
 * Keeps the open handles of one channel within what the server allows. Few servers state that number, and the status
 * for exceeding it is the one for any other failure, so it is learnt: a refusal with no fewer handles open than ever
 * before is taken for the limit, and the request waits its turn again.
 */
export class Handles {
  /** The most that were asked for at once. */
  peak = 0
  private limit: number
  private taken = 0
  private open = 0
  private readonly granted: Record<HandleKind, number> = {directory: 0, reading: 0, writing: 0}
  private readonly waiting: (() => void)[] = []

  constructor(
    private readonly channel: Channel,
    private readonly ceiling: number,
  ) {
    this.limit = ceiling
  }

  async acquire(kind: HandleKind, request: () => Promise<Buffer>): Promise<Buffer> {
    let lowered = false
    for (let tries = 1; ; tries++) {
      if (this.taken < this.limit) this.peak = Math.max(this.peak, ++this.taken)
      else await new Promise<void>((admit) => this.waiting.push(admit))
      try {
        const handle = await request()
        this.granted[kind] = Math.max(this.granted[kind], ++this.open)
        return handle
      } catch (error) {
        const refusal = isRefusal(error) && error.code !== 'NOT_FOUND' ? error : undefined
        const isLimit = refusal !== undefined && this.mayBeTheLimit(kind, refusal)
        // Replies that overtake each other blur the count, so a first refusal in company proves nothing.
        const isFinal = !refusal || (!isLimit && (tries > 1 || this.taken === 1))
        if (isLimit) this.limit = Math.min(this.limit, this.open)
        // The fault was this file's own, so the others need not queue for it.
        else if (isFinal && lowered) this.limit = this.ceiling
        lowered ||= isLimit
        this.free()
        if (isFinal) throw refusal?.code === 'IO' && this.open > 0 ? refusal.with({transient: true}) : error
      }
    }
  }

  /** The handle counts until the server has confirmed. */
  async release(handle: Buffer): Promise<void> {
    try {
      await this.channel.close(handle)
    } finally {
      this.open--
      this.free()
    }
  }

  /** For a handle that was only read from, whose closing nobody needs to wait for. */
  drop(handle: Buffer): void {
    this.release(handle).catch(() => {})
  }

  private mayBeTheLimit(kind: HandleKind, refusal: Refusal): boolean {
    return this.open > 0 && (this.open >= this.granted[kind] || LIMIT_WORDS.test(refusal.message))
  }

  private free(): void {
    this.taken--
    while (this.taken < this.limit && this.waiting.length > 0) {
      this.taken++
      this.waiting.shift()!()
    }
  }
}
