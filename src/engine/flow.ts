import {breathe} from '../concurrency.js'
import type {Tree} from '../providers/tree.js'
import type {GroupPlanner, PlannedGroup, SettledGroup} from './plan/group.js'
import type {DestDirectory} from './plan/types.js'
import type {Group} from './scan/groups.js'
import type {Source} from './scan/source.js'

/**
 * No further group is scanned while those in hand have this many files, which is what bounds a run's memory. It takes
 * more to keep a distant server busy than a disk.
 */
const FILES_IN_HAND = {cheap: 1500, costly: 8000}
/** What a group counts for besides its files. */
const GROUP_WEIGHT = 10
/** How many groups are scanned at once; with a server, at the least. On disks, more only load the collector. */
const SCANS = {cheap: 32, costly: 64}
/** A group that holds a whole tree can be of any size, so few are scanned at once: fewest where nothing waits. */
const TREE_SCANS = {cheap: 2, costly: 16}

export interface Flow {
  planner: Pick<GroupPlanner, 'examine'> & {dest?: Tree}
  sources: readonly Source[]
  signal: AbortSignal
  /** Takes over each group as soon as it is planned, while others are still being scanned. */
  handle(group: SettledGroup | PlannedGroup): Promise<void> | void
  onScanned?(): void
}

/** Takes every group from `root` down through scan and plan to `handle`, several at a time and depth first. */
export async function flow(
  root: Group,
  destRoot: DestDirectory,
  {planner, sources, signal, handle, onScanned}: Flow,
): Promise<void> {
  const waiting: [Group, DestDirectory][] = [[root, destRoot]]
  const failures: unknown[] = []
  const cost = sources.every(({tree}) => tree.can.readCheaply) ? 'cheap' : 'costly'
  const bothEnds = planner.dest?.can.readCheaply === false ? 'costly' : cost
  const filesInHand = FILES_IN_HAND[bothEnds]
  const calls = sources.reduce((sum, {tree}) => sum + tree.concurrency, 0)
  const capacity = bothEnds === 'cheap' ? SCANS.cheap : Math.max(SCANS.costly, calls)
  const shareOf = ({kind}: Group): number => (kind === 'directory' ? 1 : Math.floor(capacity / TREE_SCANS[cost]))
  let [scanning, inHand, running] = [0, 0, 0]
  let onIdle: () => void

  async function take(group: Group, destDir: DestDirectory): Promise<void> {
    const pause = breathe()
    if (pause) await pause
    const examined = await planner.examine(group, destDir)
    const {children, listings} = examined.group
    const weight = listings.reduce((sum, {files}) => sum + files.length, GROUP_WEIGHT)
    // The handler's first step notes what exists in DEST, which the groups below rely on.
    const handled = handle(examined)
    for (let n = children.length - 1; n >= 0; n--) waiting.push([children[n]!, examined.childDirs[n]!])
    scanning -= shareOf(group)
    if (scanning === 0 && waiting.length === 0) onScanned?.()
    if (!handled) return
    inHand += weight
    startMore()
    await handled
    inHand -= weight
  }

  function startMore(): void {
    while (waiting.length > 0 && failures.length === 0 && !signal.aborted && inHand < filesInHand) {
      const share = shareOf(waiting.at(-1)![0])
      if (scanning + share > capacity) break
      scanning += share
      running++
      void take(...waiting.pop()!)
        .catch((error: unknown) => void failures.push(error))
        .then(() => {
          running--
          startMore()
        })
    }
    if (running === 0) onIdle()
  }

  await new Promise<void>((resolve) => {
    onIdle = resolve
    startMore()
  })
  signal.throwIfAborted()
  if (failures.length > 0) throw failures[0]
}
