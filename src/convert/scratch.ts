/** More than this is not kept, so that one huge page does not hold its memory for the rest of the run. */
const MAX_KEPT_BYTES = 8 * 1024 * 1024

/** Memory that serves page after page. Fresh memory for each costs page faults and collections. */
export class Scratch {
  private kept = Buffer.allocUnsafeSlow(0)

  /** `length` bytes with any content, good until the next call. */
  take(length: number): Buffer {
    if (length > MAX_KEPT_BYTES) return Buffer.allocUnsafeSlow(length)
    if (length > this.kept.length) this.kept = Buffer.allocUnsafeSlow(Math.min(length * 2, MAX_KEPT_BYTES))
    return this.kept.subarray(0, length)
  }
}
