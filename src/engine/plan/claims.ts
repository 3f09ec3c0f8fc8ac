import {covers} from '../../paths.js'
import {sameTime, sizesDiffer} from '../../providers/facts.js'
import {isClaim, type LedgerRecord} from '../ledger/format.js'
import type {DestEntry, DestListing} from '../scan/dest-listing.js'
import {isIntact} from './history.js'
import {newestTime} from './targets.js'

/** In place of a record's settings: the output is ours, but must be made again before it counts as right. */
export const UNCONFIRMED = '?'
/** A coarser time could as well be that of someone else's file. */
const TELLING_PRECISION_MS = 2000

export interface Evidence {
  dest: DestListing
  owns(record: LedgerRecord): boolean
  /** Whether the file holds what the claim's sources give, or the beginning of that. */
  beginsLike(claim: LedgerRecord, entry: DestEntry): Promise<boolean>
}

/** We give an output its source's time, which a file that someone saves under the same name does not have. */
export function hasTimeOf(files: readonly {mtime?: number}[], entry: DestEntry): boolean {
  const mtime = newestTime(files)
  return (entry.mtimePrecision ?? 0) <= TELLING_PRECISION_MS && sameTime({mtime, mtimePrecision: 1}, entry)
}

/**
 * A claim is a name that a run was about to write when it ended. It becomes a record only if DEST shows that the file
 * there is the one that was claimed, and otherwise it is withdrawn.
 */
export async function resolveClaims(stored: readonly LedgerRecord[], evidence: Evidence): Promise<LedgerRecord[]> {
  const {dest} = evidence
  const records = new Map(stored.filter((record) => !isClaim(record)).map((record) => [record.output, record]))
  for (const claim of stored.filter(isClaim)) {
    const earlier = records.get(claim.output)
    const entry = dest.get(claim.output)
    if (!evidence.owns(claim) || covers(dest.failures, claim.output)) {
      if (!earlier) records.set(claim.output, claim)
    } else if (entry && !(earlier && isIntact(earlier, entry))) {
      const record = await confirm(claim, entry, evidence)
      if (record) records.set(claim.output, record)
    }
  }
  return [...records.values()]
}

async function confirm(claim: LedgerRecord, entry: DestEntry, evidence: Evidence): Promise<LedgerRecord | undefined> {
  const input = claim.inputs[0]!
  const copies = claim.settings === ''
  if (entry.type === 'link') return copies && entry.target === input.version ? {...claim, written: {}} : undefined
  if (entry.type !== 'file') return undefined
  const isWhole = hasTimeOf(claim.inputs, entry) && !(copies && sizesDiffer(input, entry))
  if (!isWhole && !(await evidence.beginsLike(claim, entry))) return undefined
  // A source is removed only for an output that the ledger saw through to the end.
  if (claim.kind === 'move') return claim
  const {size, mtime, mtimePrecision, version} = entry
  // Nothing tells whether a joined file got all its members.
  const settings = isWhole && claim.inputs.length === 1 ? claim.settings : UNCONFIRMED
  return {...claim, settings, written: {size, mtime, mtimePrecision, version}}
}
