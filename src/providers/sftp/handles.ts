import type {Channel} from './channel.js'
import {isRefusal} from './failures.js'

/** A server may count each kind against a limit of its own. */
export type HandleKind = 'directory' | 'reading' | 'writing'

const LIMIT_WORDS = /too many|handle limit/i

/**
 * Keeps the open handles of one channel within what the server allows. Few servers state that number, and none has a
 * status for exceeding it, so it is learnt: a refusal is taken for the limit, and the request waits its turn again,
 * unless the server has already granted more at once than can have been open then.
 */
export class Handles {
  /** The most that were asked for at once. */
  peak = 0
  private limit: number
  /** The most that the server can have open: from the request to open until it confirms the close. */
  private taken = 0
  /** The fewest that it has open: from its reply until the request to close. */
  private held = 0
  private readonly granted: Record<HandleKind, number> = {directory: 0, reading: 0, writing: 0}
  private readonly waiting: (() => void)[] = []

  constructor(
    private readonly channel: Channel,
    private readonly ceiling: number,
  ) {
    this.limit = ceiling
  }

  async acquire(kind: HandleKind, request: () => Promise<Buffer>): Promise<Buffer> {
    for (let isRetry = false; ; isRetry = true) {
      if (this.taken < this.limit) this.taken++
      else await new Promise<void>((admit) => (isRetry ? this.waiting.unshift(admit) : this.waiting.push(admit)))
      const others = this.taken - 1
      this.peak = Math.max(this.peak, this.taken)
      try {
        const handle = await request()
        this.granted[kind] = Math.max(this.granted[kind], ++this.held)
        this.setLimit(Math.max(this.limit, this.held))
        return handle
      } catch (error) {
        this.taken--
        if (isRefusal(error) && others > 0 && (others >= this.granted[kind] || LIMIT_WORDS.test(error.message))) {
          this.setLimit(Math.min(this.limit, others, Math.max(this.granted[kind], this.held, 1)))
          continue
        }
        // The fault is this file's own, so the others need not queue because of it.
        this.setLimit(isRetry ? this.ceiling : this.limit)
        // The limit may also be one that is shared with other users, and have fallen.
        throw isRefusal(error) && error.code === 'IO' && others > 0 ? error.worthRetrying() : error
      }
    }
  }

  async release(handle: Buffer): Promise<void> {
    this.held--
    try {
      await this.channel.close(handle)
    } finally {
      this.taken--
      this.setLimit(this.limit)
    }
  }

  /** For a handle that was only read from, whose closing nobody needs to wait for. */
  drop(handle: Buffer): void {
    this.release(handle).catch(() => {})
  }

  /** Also admits those for whom there is room. */
  private setLimit(limit: number): void {
    this.limit = limit
    while (this.taken < limit && this.waiting.length > 0) {
      this.taken++
      this.waiting.shift()!()
    }
  }
}
