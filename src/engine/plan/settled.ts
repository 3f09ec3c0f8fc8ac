import {addWithParents, joinPath, nameOf, pathWithin, topOf} from '../../paths.js'
import type {Stamp} from '../../providers/facts.js'
import type {LeftOutFile} from '../corpus/curator.js'
import type {GroupLine, LedgerRecord, Settled} from '../ledger/format.js'
import {placesOf} from '../ledger/ledger.js'
import type {Job} from '../open/job.js'
import type {DestListing} from '../scan/dest-listing.js'
import {GroupDigest} from '../scan/digest.js'
import type {ScannedGroup} from '../scan/groups.js'
import type {Source} from '../scan/source.js'
import {belongsBelow} from './deletions.js'
import type {Output, DestDirectory} from './types.js'

// A group is settled when each of its outputs is up to date. The ledger then keeps a digest of both its listings, and
// a run that finds the same digest has nothing to plan.

/** A group as it was listed on both sides. */
export interface Listed {
  group: ScannedGroup
  destDir: DestDirectory
  dest: DestListing
  /** All besides the listings that decides what the outputs should be. */
  settings: string
  /** `--chmod` says which mode each file must have. */
  watchesModes: boolean
  originOf(source: Source): string
}

type Places = Pick<GroupLine, 'dirs' | 'outputs'>

/** The directories of DEST that a group's digest covers. Undefined if some output lies outside its own. */
export function coveredDirectories({dirs = []}: Places, destDir: DestDirectory): Set<string> | undefined {
  if (dirs.some((dir) => pathWithin(destDir.path, dir) === undefined)) return undefined
  const covered = new Set([destDir.path])
  for (const dir of dirs) addWithParents(covered, dir)
  return covered
}

function digestOf(
  {group, dest, settings, watchesModes, originOf}: Listed,
  places: Places,
  covered: Set<string>,
): GroupDigest {
  const digest = new GroupDigest(settings, group.listings, originOf, watchesModes)
  if (group.kind === 'file') {
    for (const entry of (places.outputs ?? []).flatMap((output) => dest.get(output) ?? []))
      digest.addDestPath(entry.path, entry)
    return digest
  }
  for (const dir of covered) {
    for (const entry of dest.listings.get(dir) ?? [])
      if (entry.type !== 'directory') digest.addDestFile(dir, entry.name, entry)
  }
  return digest
}

/** Whether the group is as the ledger says it was left, and this run has no other reason to look at its records. */
export function isSettled(listed: Listed, line: GroupLine | undefined, {options, deletes}: Job): boolean {
  const {group, destDir, dest} = listed
  const covered = line && coveredDirectories(line, destDir)
  if (!covered || !line.settled || options.move || options.checksum || (deletes && line.settled.hasOthers)) return false
  if (destDir.obstacle || destDir.waits || dest.failures.size > 0) return false
  const isStray = (dir: string, name: string): boolean =>
    !covered.has(joinPath(dir, name)) &&
    !(dir === destDir.path && belongsBelow(group, dest.key(joinPath(group.place, name)), 'directory'))
  for (const dir of options.deleteExtra && group.kind !== 'file' ? covered : []) {
    if (dest.listings.get(dir)?.some(({name, type}) => type === 'directory' && isStray(dir, name))) return false
  }
  return digestOf(listed, line, covered).toString() === line.settled.digest
}

/** For a group whose `outputs` are now all up to date, of which those in `stored` were changed after the listing. */
export function settle(
  listed: Listed,
  records: readonly LedgerRecord[],
  outputs: readonly Output[],
  stored: ReadonlyMap<Output, Stamp>,
  leftOut: readonly LeftOutFile[],
): Settled | undefined {
  const {group, destDir, originOf} = listed
  const places = placesOf(group.key, records, group.kind === 'file')
  const covered = coveredDirectories(places, destDir)
  if (!covered || outputs.length === 0) return undefined
  const digest = digestOf(listed, places, covered)
  if (!digest.isReliable) return undefined
  for (const [{path, existing}, stamp] of stored) {
    if (existing) digest.addDestPath(existing.path, existing, -1)
    digest.addDestPath(path, stamp)
  }
  const isNumbered =
    group.kind === 'file' && nameOf(outputs[0]!.path) !== nameOf(outputs[0]!.whole ? outputs[0]!.wanted : group.place)
  const hasOthers = isNumbered || digest.destFiles !== outputs.length || records.length !== outputs.length
  const counts = new Map<string, NonNullable<Settled['outputs']>[number]>()
  const isOneForEach = leftOut.length === 0 && outputs.every(({files}) => files.length === 1)
  for (const {source, path} of isOneForEach ? [] : outputs.map(({files}) => files[0]!)) {
    const [origin, top] = [originOf(source), topOf(path) ?? '']
    counts.set(`${origin}/${top}`, [origin, top, (counts.get(`${origin}/${top}`)?.[2] ?? 0) + 1])
  }
  return {
    digest: digest.toString(),
    hasOthers: hasOthers || undefined,
    outputs: counts.size > 0 ? [...counts.values()] : undefined,
    leftOut: leftOut.length > 0 ? leftOut.map(({source, ...page}) => ({origin: originOf(source), ...page})) : undefined,
  }
}
