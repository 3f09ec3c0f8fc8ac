import type {Grouping} from '../../layout/groups.js'
import {addWithParents, covers, depthOf, joinPath, nameOf, parentOf, pathWithin} from '../../paths.js'
import type {Stamp} from '../../providers/facts.js'
import type {Tree} from '../../providers/tree.js'
import type {Curated, Curator} from '../corpus/curator.js'
import {isClaim, type LedgerRecord, type Settled} from '../ledger/format.js'
import type {JobLedger} from '../ledger/job-ledger.js'
import type {Identity} from '../open/identity.js'
import type {Job} from '../open/job.js'
import type {Overlaps} from '../open/overlaps.js'
import type {Reporter} from '../report/reporter.js'
import {type DestEntry, DestListing} from '../scan/dest-listing.js'
import {type Group, Groups, type ScannedGroup} from '../scan/groups.js'
import type {Source, SourceFile} from '../scan/source.js'
import {filesOf} from '../scan/walker.js'
import {resolveClaims} from './claims.js'
import {belongsBelow} from './deletions.js'
import {History, type HistoryOptions, isIntact} from './history.js'
import {prepareForGroup} from './huge-group.js'
import {withEarlierMembers} from './members.js'
import {Obstacles} from './obstacles.js'
import {makePlan} from './plan.js'
import {mistakenOutputs} from './provisional.js'
import {coveredDirectories, isSettled, type Listed, settle} from './settled.js'
import {makeTargets} from './targets.js'
import type {Output, Plan, PlanInput, DestDirectory, Target} from './types.js'

export interface GroupPlannerOptions extends Pick<HistoryOptions, 'keyOf' | 'isOutdated'> {
  job: Job
  sources: readonly Source[]
  identity: Identity
  grouping: Grouping
  dest: Tree
  ledger: JobLedger
  overlaps: Overlaps
  reporter: Reporter
  isOtherDest?(dir: string): boolean
  /** All besides the listings that decides what the outputs should be. Without it no group is taken as settled. */
  settings?: string
  comparesUnrecorded?: boolean
  curator?: Curator
  /** Absent while the listings are partial. With it, provisional outputs are confirmed or withdrawn. */
  provisional?: {isFromThisRun(record: LedgerRecord): boolean; withdraw(record: LedgerRecord): Promise<void>}
  /** Whether DEST's file holds what this output should, or the beginning of that. */
  beginsLike(output: Output, entry: DestEntry): Promise<boolean>
}

interface Examined {
  group: ScannedGroup
  destDir: DestDirectory
  dest: DestListing
  /** By child of the group. */
  childDirs: DestDirectory[]
}

export interface SettledGroup extends Examined {
  settled: Settled
}

export interface PlannedGroup extends Examined {
  plan: Plan
  /** For a corpus. Whoever takes the group over closes it. */
  curated?: Curated
  /** The group's own records, without those of groups below it that are gone. */
  records: readonly LedgerRecord[]
  /** What the ledger should keep if all outputs end up to date. Undefined if the group must be planned again anyway. */
  settle?(records: readonly LedgerRecord[], stored: ReadonlyMap<Output, Stamp>): Settled | undefined
}

/**
 * Gathers one group's listings and records, and has {@link makePlan} decide. Before that it resolves what was left open:
 * the claims of a killed run, and the provisional outputs of a crawl, which the gate may take back.
 */
export class GroupPlanner {
  readonly groups: Groups
  readonly dest: Tree

  constructor(private readonly options: GroupPlannerOptions) {
    this.dest = options.dest
    this.groups = new Groups(options.grouping, options.keyOf)
  }

  async examine(unscanned: Group, destDir: DestDirectory): Promise<SettledGroup | PlannedGroup> {
    const {job, ledger, identity, overlaps, settings} = this.options
    const line = ledger.section(unscanned.key)
    const dest = destDir.shared?.dest ?? this.newListing()
    const covered = line?.dirs && coveredDirectories(line, destDir)
    const listsDest = destDir.exists && !destDir.obstacle && !destDir.shared
    const [group] = await Promise.all([
      this.groups.scan(unscanned),
      listsDest && dest.load(destDir.path, covered && ((dir) => covered.has(dir))),
    ])
    const listed = {
      group,
      destDir,
      dest,
      settings: settings ?? '',
      watchesModes: job.modes.file !== undefined,
      originOf: ({index}: Source) => identity.origins[index]!,
    }
    const vanished =
      job.deletes || job.options.move ? ledger.keysBelow(group.key).filter((key) => !group.present.has(key)) : []
    const vanishedHere = vanished.filter((key) => ledger.mayOwn(key))
    const childDirs =
      settings !== undefined &&
      vanishedHere.length === 0 &&
      isSettled(listed, line, job) &&
      usualChildDirs(listed, overlaps.fenced)
    if (childDirs) return {group, destDir, dest, childDirs, settled: line!.settled!}
    return this.plan(
      listed,
      vanishedHere.flatMap((key) => ledger.keysFrom(key)),
    )
  }

  /** The group also answers for the `vanished` groups below it, whose directories the sources no longer have. */
  private async plan(listed: Listed, vanished: readonly string[]): Promise<PlannedGroup> {
    const {job, sources, grouping, ledger, overlaps, keyOf} = this.options
    const {group, destDir, dest} = listed
    const files = filesOf(group.listings)
    prepareForGroup(files.length, this.options.reporter)
    const named = makeTargets(files, job.layout, keyOf, (wanted) => keyOf(grouping.groupOf(wanted)) === group.key)
    const stored = new Map([group.key, ...vanished].map((key) => [key, ledger.read(key)]))
    await this.listWhatMatters(listed, named.targets, [...stored.values()].flat())
    await dest.lookUp(() => [...stored.values()].flat().map(({output}) => output))
    for (const [key, records] of stored) {
      if (!records.some((record) => isClaim(record) && ledger.owns(record)) || destDir.obstacle) continue
      // What a claimed output should hold depends on its site.
      await this.options.curator?.curate(named.targets).then((curated) => curated.close())
      const beginsLike = this.claimTester(named.targets)
      ledger.save(key, await resolveClaims(records, {dest, owns: (record) => ledger.owns(record), beginsLike}))
      stored.set(key, ledger.read(key))
    }
    const hasProvisional = stored.get(group.key)!.some(({isProvisional}) => isProvisional)
    if (hasProvisional && this.options.provisional && !destDir.obstacle && dest.failures.size === 0) {
      stored.set(group.key, await this.confirm(listed, named.targets, stored.get(group.key)!))
      ledger.save(group.key, stored.get(group.key)!)
    }
    const history = this.historyOf([...stored.values()].flat())
    const looksAtSome = job.layout.rule === 'concat' && job.looksAtSome
    const whole = looksAtSome ? await withEarlierMembers(named.targets, history, job) : {...named, failed: [], added: 0}
    const curated = await this.options.curator?.curate(whole.targets)
    const input: PlanInput = {
      job,
      sources,
      group,
      destDir,
      dest,
      history,
      targets: curated?.targets ?? whole.targets,
      recordedElsewhere: ledger.elsewhere(new Set(stored.keys())),
      movedDirectories: ledger.movedDirectories,
      backups: ledger.backups,
      placesInDest: overlaps.placesInDest,
      fenced: overlaps.fenced,
      destReadsCheaply: this.options.dest.can.readCheaply,
      comparesUnrecorded: this.options.comparesUnrecorded ?? false,
    }
    let made = makePlan(input)
    // In a drop box, a name turns out to be taken only once the plan has chosen it.
    while (await dest.lookUp(() => [...made.outputs, ...made.childDirs].map(({path}) => path))) made = makePlan(input)
    const plan = {...made, failed: [...named.failed, ...whole.failed, ...made.failed]}
    const loose = [plan.failed, plan.skipped, plan.deletions, plan.obsolete].some(({length}) => length > 0)
    const canSettle =
      !loose && whole.added === 0 && !curated?.isPartial && !job.options.move && dest.failures.size === 0
    const settleAfter: PlannedGroup['settle'] = (records, changed) =>
      settle(listed, records, plan.outputs, changed, curated?.leftOut ?? [])
    return {
      group,
      destDir,
      dest,
      childDirs: plan.childDirs,
      plan,
      curated,
      records: stored.get(group.key)!,
      settle: canSettle ? settleAfter : undefined,
    }
  }

  /** Gives the group's records as they are once none is provisional. A file that was edited since is never withdrawn. */
  private async confirm({group, dest}: Listed, targets: readonly Target[], records: readonly LedgerRecord[]) {
    const {keyOf, provisional} = this.options
    const history = this.historyOf(records)
    const withdrawn = new Set<LedgerRecord>()
    for (const record of mistakenOutputs(history, {...provisional!, targets, directories: group.present, keyOf})) {
      const entry = dest.get(record.output)
      if (entry && !isIntact(record, entry)) continue
      if (entry) await provisional!.withdraw(record)
      if (entry) dest.forget(entry)
      withdrawn.add(record)
    }
    for (const record of history.own) record.isProvisional = undefined
    return records.filter((record) => !withdrawn.has(record))
  }

  private historyOf(records: readonly LedgerRecord[]): History {
    const {job, sources, identity, ledger, keyOf, isOutdated} = this.options
    return new History(records, {
      joins: job.layout.rule === 'concat',
      keyOf,
      isOutdated,
      owns: (record) => ledger.owns(record),
      sourceOf: (origin) => sources[identity.sources.get(origin) ?? -1],
    })
  }

  private newListing(): DestListing {
    const {job, dest, overlaps, keyOf} = this.options
    return new DestListing(dest, {
      keyOf,
      owner: job.shard?.label,
      readsLinks: job.options.links === 'copy',
      // Deleting needs a listing, and on a disk a directory that cannot be read is a fault.
      dropBoxes:
        job.deletes || dest.can.readCheaply || !dest.provider.stat
          ? undefined
          : {writesUnseen: Boolean(job.plainMirror || job.options.overwrite) && job.options.backupDir === undefined},
      fenced: overlaps.fenced,
      isOtherDest: job.options.deleteExtra ? this.options.isOtherDest : undefined,
      turnsOutFenced: overlaps.removes ? (dir, entries) => overlaps.turnsOutFenced(dir, entries) : undefined,
    })
  }

  /** Only the directories that the plan depends on are listed, so that a small job never walks a large DEST. */
  private async listWhatMatters(
    {group, destDir, dest}: Listed,
    targets: readonly Target[],
    records: readonly LedgerRecord[],
  ): Promise<void> {
    const {job, ledger, overlaps} = this.options
    const needed = new Set<string>()
    let isScattered = false
    for (const {output, kind} of records.filter((record) => ledger.owns(record))) {
      const dir = kind === 'directory' ? output : parentOf(output)
      addWithParents(needed, dest.key(dir))
      isScattered ||= pathWithin(dest.key(destDir.path), dest.key(dir)) === undefined
    }
    if (group.kind === 'tree') {
      const depth = depthOf(group.place)
      const placed = (dir: string): string =>
        destDir.path === group.place ? dir : joinPath(destDir.path, dir.split('/').slice(depth).join('/'))
      for (const dir of new Set(targets.map(({wanted}) => parentOf(wanted))))
        addWithParents(needed, dest.key(placed(dir)))
      for (const {source, directory} of group.listings) {
        const place = overlaps.placesInDest[source.index]
        if (job.plainMirror) addWithParents(needed, dest.key(directory.path))
        if (place !== undefined)
          addWithParents(needed, dest.key(source.isFile ? parentOf(place) : joinPath(place, directory.path)))
      }
    }
    const isBelow = (dir: string): boolean =>
      parentOf(dir) === destDir.path && belongsBelow(group, dest.key(joinPath(group.place, nameOf(dir))), 'directory')
    const mayHoldExtras = (dir: string): boolean =>
      !covers(dest.nested, dir) &&
      !covers(ledger.backups, dir) &&
      !isBelow(dir) &&
      (job.sharded?.owns(dir, 'directory') ?? true)
    const findsExtras = Boolean(job.options.deleteExtra) && group.kind !== 'file' && !destDir.isProtected
    const isNeeded = (dir: string): boolean => needed.has(dest.key(dir))
    if (destDir.exists && !destDir.obstacle)
      await dest.load(destDir.path, (dir) => isNeeded(dir) || (findsExtras && mayHoldExtras(dir)))
    if (isScattered) await dest.load('', isNeeded)
  }

  /** A claim can be tested against its sources only while they are all still there. */
  private claimTester(targets: readonly Target[]): (claim: LedgerRecord, entry: DestEntry) => Promise<boolean> {
    const {identity, beginsLike} = this.options
    const byPath = new Map(
      targets.flatMap(({files}) => files.map((file) => [`${file.source.index}/${file.path}`, file])),
    )
    return async ({output, wanted, inputs}, entry) => {
      const files = inputs.map(({origin, path}) => byPath.get(`${identity.sources.get(origin)}/${path}`))
      if (!files.every((file): file is SourceFile => file?.type === 'file')) return false
      return beginsLike({path: output, wanted, files, action: 'compare'}, entry)
    }
  }
}

/** Where a settled group's children go, unless something stands where one of them needs a directory. */
function usualChildDirs({group, destDir, dest}: Listed, fenced: ReadonlySet<string>): DestDirectory[] | undefined {
  if (group.children.length === 0) return []
  const obstacles = new Obstacles({destDir, dest, fenced})
  const childDirs = group.children.map(({place}) => obstacles.directoryAt(joinPath(destDir.path, nameOf(place))))
  return childDirs.some(({waits}) => waits) ? undefined : childDirs
}
