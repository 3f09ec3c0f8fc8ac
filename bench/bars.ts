import type {Result} from './race.js'

/** A promise of speed or memory. One whose figures are missing does not hold. */
export interface Bar {
  claim: string
  measured: string
  held: boolean
}

function bar(claim: string, value: number, unit: string, held: boolean): Bar {
  return {claim, measured: Number.isNaN(value) ? 'no figure' : `${value.toFixed(unit === '×' ? 2 : 0)}${unit}`, held}
}

export function asFastAs(ours: Result, factor: number, peer: Result): Bar {
  const ratio = peer.seconds / ours.seconds
  return bar(`${ours.name}: at least ${factor}× as fast as ${peer.name}`, ratio, '×', ratio >= factor)
}

export function withinTimeOf(ours: Result, factor: number, other: Result, otherName = other.name): Bar {
  const ratio = ours.seconds / other.seconds
  return bar(`${ours.name}: at most ${factor}× the time of ${otherName}`, ratio, '×', ratio <= factor)
}

export function withinMsOf(ours: Result, ms: number, other: Result): Bar {
  const extra = (ours.seconds - other.seconds) * 1000
  return bar(`${ours.name}: at most ${ms} ms over ${other.name}`, extra, ' ms', extra <= ms)
}

export function underMb(ours: Result, mb: number): Bar {
  return bar(`${ours.name}: under ${mb} MB`, ours.peakMb, ' MB', ours.peakMb < mb)
}
