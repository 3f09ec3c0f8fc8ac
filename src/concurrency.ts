interface Waiter {
  weight: number
  admit: () => void
  next?: Waiter
}

/** Admits work in order of arrival while its weights fit. Not p-limit: that counts tasks and cannot weigh their bytes. */
export class Semaphore {
  private used = 0
  private first?: Waiter
  private last?: Waiter

  constructor(private readonly capacity: number) {}

  /** Returns no promise when there is room at once. Work heavier than the whole capacity runs alone. */
  acquire(weight = 1): Promise<void> | undefined {
    if (!this.first && this.fits(weight)) {
      this.used += weight
      return undefined
    }
    return new Promise((admit) => {
      const waiter = {weight, admit}
      if (this.first && this.last) this.last.next = waiter
      else this.first = waiter
      this.last = waiter
    })
  }

  release(weight = 1): void {
    this.used -= weight
    while (this.first && this.fits(this.first.weight)) {
      this.used += this.first.weight
      this.first.admit()
      this.first = this.first.next
    }
  }

  async run<T>(work: () => Promise<T>): Promise<T> {
    const turn = this.acquire()
    if (turn) await turn
    try {
      return await work()
    } finally {
      this.release()
    }
  }

  private fits(weight: number): boolean {
    return this.used === 0 || this.used + weight <= this.capacity
  }
}

export interface Limits<T> {
  /** A semaphore, if other work shares it. */
  capacity: number | Semaphore
  /** A whole number. Default: 1. */
  weigh?: (item: T) => number
  signal: AbortSignal
}

const BREATH_MS = 20
let lastBreath = 0

/** Lets timers and signals through now and then, in work that never waits for anything. */
export function breathe(): Promise<void> | undefined {
  if (performance.now() - lastBreath < BREATH_MS) return undefined
  return new Promise((resolve) =>
    setImmediate(() => {
      lastBreath = performance.now()
      resolve()
    }),
  )
}

/** Starts nothing more after a failure or an abort, and settles only once all that it started has ended. */
export async function forEachLimited<T>(
  items: Iterable<T>,
  {capacity, weigh, signal}: Limits<T>,
  work: (item: T) => Promise<void>,
): Promise<void> {
  const room = typeof capacity === 'number' ? new Semaphore(capacity) : capacity
  const failures: unknown[] = []
  let running = 0
  let onIdle: (() => void) | undefined
  const end = (weight: number): void => {
    room.release(weight)
    if (--running === 0) onIdle?.()
  }
  for (const item of items) {
    const weight = weigh?.(item) ?? 1
    await room.acquire(weight)
    running++
    const pause = breathe()
    if (pause) await pause
    if (signal.aborted || failures.length > 0) {
      end(weight)
      break
    }
    work(item).then(
      () => end(weight),
      (error: unknown) => {
        failures.push(error)
        end(weight)
      },
    )
  }
  if (running > 0) await new Promise<void>((resolve) => (onIdle = resolve))
  signal.throwIfAborted()
  if (failures.length > 0) throw failures[0]
}
