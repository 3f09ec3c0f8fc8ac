import type {SyncResult} from '../api.js'
import {temporaryIdOf} from '../own-names.js'
import {nameOf, topOf} from '../paths.js'
import {optimizingLater} from '../v8.js'
import {writeArrivals} from './arrivals.js'
import {flow} from './flow.js'
import {findLinkNames, type LinkNames} from './link-names.js'
import type {Run} from './open/run.js'
import type {PlannedGroup, SettledGroup} from './plan/group.js'
import {destRoot} from './plan/obstacles.js'
import {finish, type Remainder} from './remove/finish.js'
import {Summary} from './report/summary.js'
import {shownPath} from './scan/source.js'
import {walkerFor} from './scan/walkers.js'
import {chooseListedFiles, reportScan} from './scan/whole-scan.js'
import {buildStages, type Stages} from './stages.js'

/**
 * Takes each group of an open job through scan, plan and write, and then removes what is due. Whenever it stops, DEST
 * and the ledger are in a state from which a rerun ends the same. Resolves to the function that sums it all up.
 */
export function runPipeline(run: Run, comparesUnrecorded = false): Promise<() => SyncResult> {
  // With a server the main thread sets the pace, and the optimizer has a core to itself.
  const isBetweenDisks = [run.dest, ...run.sources.map(({tree}) => tree)].every(({can}) => can.readCheaply)
  const work = (): Promise<() => SyncResult> => runPasses(run, comparesUnrecorded)
  return isBetweenDisks ? optimizingLater(work) : work()
}

async function runPasses(run: Run, comparesUnrecorded: boolean): Promise<() => SyncResult> {
  run.reporter.beginScan()
  for (const source of run.sources) await chooseListedFiles(source)
  const summary = new Summary(run.sources, run.reporter, Boolean(run.job.options.dryRun))
  await writeArrivals(run, summary)
  const links =
    run.job.pageSettings?.format === 'markdown'
      ? await findLinkNames(run, ({output}) => summary.wroteEarly(output))
      : undefined
  await new Pipeline(run, buildStages(run, summary, {links, comparesUnrecorded}), summary).complete(links?.lists)
  return () => summary.result(run.dest.label)
}

/** Hands each group from one stage to the next, and keeps what it leaves for the end. */
class Pipeline {
  private readonly remainders: Remainder[] = []
  private readonly notes: string[] = []
  private avoided = 0

  constructor(
    private readonly run: Run,
    private readonly stages: Stages,
    private readonly summary: Summary,
  ) {}

  async complete(lists: LinkNames['lists'] = []): Promise<void> {
    const {stages, summary} = this
    const {job, sources, dest, destExisted, overlaps, keyOf, reporter, signal} = this.run
    const {planner, partials, converter, setAside, spool} = stages
    const {dryRun} = job.options
    const walkers = sources.map((source) => walkerFor(source, job, overlaps, reporter, {list: lists[source.index]}))
    try {
      await flow(planner.groups.root(walkers), destRoot(destExisted || !dryRun), {
        planner,
        sources,
        signal,
        handle: (group) => this.handle(group),
        onScanned: () => reporter.endScan(),
      })
      reportScan(walkers, job.shard, reporter)
      this.tellNotes()
      const {placesInDest} = overlaps
      await finish(this.remainders, {...stages, summary, job, sources, dest, placesInDest, keyOf, reporter, signal})
      if (!dryRun) partials.removeUnused()
    } finally {
      await converter.close()
      await setAside.restore()
      if (!dryRun) spool.clear()
    }
  }

  /** Returns no promise for a group that needs nothing. */
  private handle(examined: SettledGroup | PlannedGroup): Promise<void> | undefined {
    const {destDir, dest} = examined
    if (!destDir.shared) for (const dir of dest.listings.keys()) this.stages.directories.found(dir)
    if ('plan' in examined) return this.write(examined).finally(examined.curated?.close)
    this.count(examined)
    return dest.leftovers.length > 0 ? this.removeLeftovers(examined) : undefined
  }

  private count({group, destDir, settled}: SettledGroup): void {
    for (const {origin, ...page} of settled.leftOut ?? [])
      this.summary.leftOut({...page, source: this.stages.sourceOf({origin})!})
    for (const [origin, top, count] of settled.outputs ?? [])
      this.summary.unchanged(this.stages.sourceOf({origin})!, top, count)
    for (const {source, files} of settled.outputs ? [] : group.listings) {
      if (files.length > 0) this.summary.unchanged(source, topOf(files[0]!.path), files.length)
    }
    const {source, directory} = group.listings[0]!
    if (this.run.job.plainMirror && directory.facts)
      this.stages.directories.mirror({path: destDir.path, source, directory, existing: destDir.entry})
  }

  private async write(planned: PlannedGroup): Promise<void> {
    const {job, reporter} = this.run
    const {plan} = planned
    for (const directory of plan.directories) this.stages.directories.mirror(directory)
    for (const {file, ...problem} of plan.failed) reporter.fail(shownPath(file), problem)
    for (const {file, ...problem} of plan.skipped) reporter.skip({path: shownPath(file), ...problem})
    for (const page of planned.curated?.leftOut ?? []) this.summary.leftOut(page)
    this.notes.push(...plan.notes)
    this.avoided += plan.avoided
    await this.removeLeftovers(planned)
    const outputs = job.options.dryRun ? plan.outputs : await this.stages.setAside.makeRoom(plan, planned.dest)
    const {postponed, receipts, failures} = await this.stages.writer.writePlanned(planned, outputs)
    const remainder = {
      receipts,
      failures: [...failures, ...plan.failed.map(({file}) => ({file, isUnread: false}))],
      deletions: plan.deletions,
      obsolete: plan.obsolete,
      mirrored: job.options.move ? plan.directories : [],
    }
    const lists = [...Object.values(remainder), postponed.contents, postponed.directories]
    if (lists.some(({length}) => length > 0)) this.remainders.push({...remainder, postponed})
  }

  /** Removes the temporary files of earlier runs, except the partial ones that this run will go on with. */
  private async removeLeftovers(examined: SettledGroup | PlannedGroup): Promise<void> {
    const {job, dest, overlaps} = this.run
    if (examined.dest.leftovers.length === 0 || examined.destDir.shared || job.options.dryRun) return
    const outputs = 'plan' in examined ? examined.plan.outputs.filter(({action}) => action === 'write') : []
    const wanted = new Set(outputs.map((output) => this.stages.partials.for(output)?.id))
    const unwanted = examined.dest.leftovers.filter(
      (path) => !wanted.has(temporaryIdOf(nameOf(path))) && !overlaps.probes.has(path),
    )
    await Promise.all(unwanted.map((path) => dest.callOnce(() => dest.discard(path))))
  }

  private tellNotes(): void {
    const {job, reporter} = this.run
    for (const note of this.notes.sort()) reporter.note(note)
    if (this.avoided === 0 || job.options.move) return
    const what = this.avoided === 1 ? '1 name was' : `${this.avoided} names were`
    reporter.note(`${what} taken by files that this job did not write; --overwrite would have replaced them.`)
  }
}
