import type {SyncResult} from '../api.js'
import {temporaryIdOf} from '../own-names.js'
import {nameOf, topOf} from '../paths.js'
import {optimizingLater} from '../v8.js'
import {writeArrivals} from './arrivals.js'
import {Curator} from './corpus/curator.js'
import {Origins} from './corpus/origin.js'
import {flow} from './flow.js'
import type {Input} from './ledger/format.js'
import type {JobLedger} from './ledger/job-ledger.js'
import {findLinkNames, type LinkNames} from './link-names.js'
import {fileByGroup, type Run} from './open/run.js'
import {GroupPlanner, type PlannedGroup, type SettledGroup} from './plan/group.js'
import {linkDigest} from './plan/link-digest.js'
import {rootSite} from './plan/obstacles.js'
import type {Output} from './plan/types.js'
import {Backup} from './remove/backup.js'
import {finish, type Remainder} from './remove/finish.js'
import {Gate} from './remove/gate.js'
import {Summary} from './report/summary.js'
import {shownPath, type Source} from './scan/source.js'
import type {Walker} from './scan/walker.js'
import {walkerFor} from './scan/walkers.js'
import {chooseListedFiles, reportScan} from './scan/whole-scan.js'
import {Converter} from './write/converter.js'
import {Directories} from './write/directories.js'
import {GroupWriter} from './write/group.js'
import {Partials} from './write/partials.js'
import {TransferProgress} from './write/progress.js'
import {SetAside} from './write/set-aside.js'
import {Spool} from './write/spool.js'

/**
 * Takes each group of an open job through scan, plan and write, and then removes what is due. Whenever it stops, DEST
 * and the ledger are in a state from which a rerun ends the same. Resolves to the function that sums it all up.
 */
export function runPipeline(run: Run, comparesUnrecorded = false): Promise<() => SyncResult> {
  return optimizingLater(() => runPasses(run, comparesUnrecorded))
}

async function runPasses(run: Run, comparesUnrecorded: boolean): Promise<() => SyncResult> {
  run.reporter.beginScan()
  for (const source of run.sources) await chooseListedFiles(source)
  const summary = new Summary(run.sources, run.reporter, Boolean(run.job.options.dryRun))
  await writeArrivals(run, (early) => new Pipeline(early, summary))
  const links =
    run.job.pageSettings?.format === 'markdown'
      ? await findLinkNames(run, ({output}) => summary.wroteEarly(output))
      : undefined
  await new Pipeline(run, summary, {links, comparesUnrecorded}).complete()
  return () => summary.result()
}

/** Builds the stages of one run, and hands each group from one to the next. */
class Pipeline {
  private readonly ledger: JobLedger
  private readonly links?: LinkNames
  private readonly converter: Converter
  private readonly directories: Directories
  private readonly partials: Partials
  private readonly spool: Spool
  private readonly setAside: SetAside
  private readonly gate: Gate
  private readonly planner: GroupPlanner
  private readonly writer: GroupWriter
  private readonly remainders: Remainder[] = []
  private readonly notes: string[] = []
  private avoided = 0

  constructor(
    private readonly run: Run,
    private readonly summary: Summary,
    /** Absent for a pipeline that only writes arrivals. */
    whole?: {links?: LinkNames; comparesUnrecorded: boolean},
  ) {
    const ledger = (this.ledger = fileByGroup(run, run.ledger, run.job.shard))
    const links = (this.links = whole?.links)
    const {job, sources, dest, state, overlaps, identity, grouping, keyOf, reporter, signal} = run
    const {placesInDest} = overlaps
    const {dryRun = false} = job.options
    const progress = new TransferProgress(reporter, dryRun ? 'compare' : 'transfer')
    const trees = [dest, ...sources.map(({tree}) => tree)]
    const backup = run.backup && new Backup(dest, run.backup)
    const directories = (this.directories = new Directories(dest, job, signal))
    const partials = (this.partials = new Partials(job, sources, state))
    const spool = (this.spool = new Spool(state.pathFor('spool')))
    const onProgress = progress.reach.bind(progress)
    const origins = job.options.format && new Origins(sources)
    const converter = (this.converter = new Converter({job, trees, signal, names: links?.table, origins, onProgress}))
    const curator = job.corpus && new Curator({...run, converter, origins})
    const gate = (this.gate = new Gate({
      job,
      dest,
      backup,
      placesInDest,
      sourceOf: this.sourceOf,
      directories,
      summary,
      reporter,
    }))
    this.setAside = new SetAside(dest, placesInDest, directories, reporter)
    const writing = {
      job,
      dest,
      converter,
      directories,
      partials,
      spool,
      gate,
      ledger,
      progress,
      summary,
      reporter,
      signal,
    }
    this.writer = new GroupWriter({...writing, origins: identity.origins, alwaysFlushes: state.isOnServer})
    this.planner = new GroupPlanner({
      ...{job, sources, identity, grouping, dest, ledger, overlaps, keyOf, curator},
      isOtherDest: (dir) => state.isOtherDest(dir),
      comparesUnrecorded: whole?.comparesUnrecorded,
      provisional: whole && {
        isFromThisRun: ({output}) => summary.wroteEarly(output),
        withdraw: (record) => gate.withdraw(record),
      },
      settings: [
        curator?.settings ?? job.settings,
        job.layout.templateText,
        job.options.once,
        job.options.chmod,
        job.layout.rule,
        job.layout.portable,
        job.options.links,
        links?.digest,
      ].join(),
      isOutdated:
        links && (({note}, {index}) => !note?.links || note.linkDigest !== linkDigest(links.table, index, note.links)),
      beginsLike: (output, entry) =>
        this.writer
          .contentOf(output)
          .equals(dest, entry, entry.size)
          .catch(() => false),
    })
  }

  async complete(): Promise<void> {
    const {run, planner, ledger, gate, writer, directories, setAside, summary, sourceOf} = this
    const {job, sources, dest, overlaps, keyOf, reporter, signal} = run
    const {dryRun} = job.options
    const walkers = sources.map((source) =>
      walkerFor(source, job, overlaps, reporter, {list: this.links?.lists[source.index]}),
    )
    try {
      await flow(planner.groups.root(walkers), rootSite(run.destExisted || !dryRun), {
        planner,
        sources,
        signal,
        handle: (group) => this.handle(group),
        onScanned: () => reporter.endScan(),
      })
      reportScan(walkers, job.shard, reporter)
      this.tellNotes()
      const {placesInDest} = overlaps
      const stages = {ledger, gate, writer, directories, setAside, summary}
      await finish(this.remainders, {...stages, job, sources, dest, placesInDest, sourceOf, keyOf, reporter, signal})
      if (!dryRun) this.partials.removeUnused()
    } finally {
      await this.converter.close()
      await setAside.restore()
      if (!dryRun) this.spool.clear()
    }
  }

  async writeEarly(walkers: readonly Walker[], takes: (output: Output) => boolean): Promise<number> {
    const {run, planner, writer, directories} = this
    let records = 0
    const handle = async (examined: SettledGroup | PlannedGroup): Promise<void> => {
      for (const dir of examined.dest.listings.keys()) directories.found(dir)
      if (!('plan' in examined)) return
      records += examined.records.length
      const outputs = examined.plan.outputs.filter(takes).map((output) => ({...output, isEarly: true}))
      const plan = {...examined.plan, outputs, directories: []}
      if (outputs.length > 0) await writer.writePlanned({...examined, plan, settle: undefined})
    }
    await flow(planner.groups.root(walkers), rootSite(true), {...run, planner, handle})
    return records
  }

  close(): Promise<void> {
    return this.converter.close()
  }

  private readonly sourceOf = ({origin}: Pick<Input, 'origin'>): Source | undefined =>
    this.run.sources[this.run.identity.sources.get(origin) ?? -1]

  /** Returns no promise for a group that needs nothing. */
  private handle(examined: SettledGroup | PlannedGroup): Promise<void> | undefined {
    const {site, dest} = examined
    if (!site.shared) for (const dir of dest.listings.keys()) this.directories.found(dir)
    if ('plan' in examined) return this.write(examined).finally(examined.curated?.close)
    this.count(examined)
    return dest.leftovers.length > 0 ? this.removeLeftovers(examined) : undefined
  }

  private count({group, site, settled}: SettledGroup): void {
    for (const {origin, ...page} of settled.leftOut ?? [])
      this.summary.leftOut({...page, source: this.sourceOf({origin})!})
    for (const [origin, top, count] of settled.outputs ?? [])
      this.summary.unchanged(this.sourceOf({origin})!, top, count)
    for (const {source, files} of settled.outputs ? [] : group.listings) {
      if (files.length > 0) this.summary.unchanged(source, topOf(files[0]!.path), files.length)
    }
    const {source, directory} = group.listings[0]!
    if (this.run.job.plainMirror && directory.facts)
      this.directories.mirror({path: site.path, source, directory, existing: site.entry})
  }

  private async write(planned: PlannedGroup): Promise<void> {
    const {job, reporter} = this.run
    const {plan} = planned
    for (const directory of plan.directories) this.directories.mirror(directory)
    for (const {file, ...problem} of plan.failed) reporter.fail(shownPath(file), problem)
    for (const {file, ...problem} of plan.skipped) reporter.skip({path: shownPath(file), ...problem})
    for (const page of planned.curated?.leftOut ?? []) this.summary.leftOut(page)
    this.notes.push(...plan.notes)
    this.avoided += plan.avoided
    await this.removeLeftovers(planned)
    const outputs = job.options.dryRun ? plan.outputs : await this.setAside.makeRoom(plan, planned.dest)
    const {postponed, arrivals, failures} = await this.writer.writePlanned(planned, outputs)
    const remainder = {
      arrivals,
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
    if (examined.dest.leftovers.length === 0 || examined.site.shared || job.options.dryRun) return
    const outputs = 'plan' in examined ? examined.plan.outputs.filter(({action}) => action === 'write') : []
    const wanted = new Set(outputs.map((output) => this.partials.for(output)?.id))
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
