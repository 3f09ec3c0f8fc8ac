// A crawl knows its directories only at its end. Until then, its files are written as they arrive, in rounds. Each round
// is planned like any listing, but one in which nothing counts as gone. Whatever is left out or fails here is simply
// written by the ordinary pass that follows, which also settles the names (plan/provisional.ts).
import {setTimeout as sleep} from 'node:timers/promises'
import {nameOf, parentOf} from '../paths.js'
import type {Entry, FileEntry, Listing} from '../providers/provider.js'
import {flow} from './flow.js'
import type {Run} from './open/run.js'
import type {PlannedGroup, SettledGroup} from './plan/group.js'
import {destRoot} from './plan/obstacles.js'
import type {Output} from './plan/types.js'
import {Reporter} from './report/reporter.js'
import type {Summary} from './report/summary.js'
import type {Walker} from './scan/walker.js'
import {walkerFor} from './scan/walkers.js'
import {buildStages, type Stages} from './stages.js'

const LEAST_PAUSE_MS = 50
/** A round reads and stores every record of the groups that it touches. This keeps that to a small share of the run. */
const PAUSE_PER_RECORD_MS = 0.2

/** False where an output depends on files that are still to come, or where nothing shows in DEST before the end. */
function canWriteEarly({job, dest}: Run): boolean {
  const {dryRun, convert, backupDir} = job.options
  // Markdown is written again once its links are known, and the first version is not worth a backup.
  const backsUpDrafts = convert === 'markdown' && backupDir !== undefined
  const needsAll = job.layout.rule === 'concat' || job.corpus?.needsTemplate || job.corpus?.needsNotes
  return !dryRun && !needsAll && !dest.writer.commit && !backsUpDrafts
}

/** Some files of a source, as listings of the directories that lead to them. */
function listingsOf(files: readonly FileEntry[]): (dir: string) => Promise<Required<Listing>> {
  const directories = new Map<string, Map<string, Entry>>([['', new Map()]])
  const add = (path: string, entry: Entry): void => {
    const dir = parentOf(path)
    if (!directories.has(dir)) {
      directories.set(dir, new Map())
      add(dir, {name: nameOf(dir), type: 'directory'})
    }
    directories.get(dir)!.set(entry.name, entry)
  }
  for (const file of files) add(file.path, {...file, name: nameOf(file.path)})
  return async (dir) => ({entries: [...directories.get(dir)!.values()], problems: []})
}

/** Writes what is safe to write of the walkers' files. Resolves to how many records their groups had. */
async function writeRound(
  run: Run,
  {planner, writer, directories}: Stages,
  walkers: readonly Walker[],
): Promise<number> {
  const takes = ({action, path, wanted, record, existing, waitsFor}: Output): boolean =>
    action === 'write' && !waitsFor && (record ? run.job.options.convert !== 'markdown' : path === wanted && !existing)
  let records = 0
  const handle = async (examined: SettledGroup | PlannedGroup): Promise<void> => {
    for (const dir of examined.dest.listings.keys()) directories.found(dir)
    if (!('plan' in examined)) return
    records += examined.records.length
    const outputs = examined.plan.outputs.filter(takes).map((output) => ({...output, isEarly: true}))
    const plan = {...examined.plan, outputs, directories: []}
    if (outputs.length > 0) await writer.writePlanned({...examined, plan, settle: undefined})
  }
  await flow(planner.groups.root(walkers), destRoot(true), {...run, planner, handle})
  return records
}

/** Resolves once no source has more to announce. It deletes nothing, and reports no failure. */
export async function writeArrivals(run: Run, summary: Summary): Promise<void> {
  if (!canWriteEarly(run) || !run.sources.some(({tree}) => tree.provider.arrivals)) return
  const job = {...run.job, deletes: false, options: {...run.job.options, delete: false, deleteExtra: false}}
  const sources = run.sources.map((source) => source.afresh())
  for (const source of sources) source.unlisted.add('')
  const early = {...run, job, sources, reporter: new Reporter()}

  const waiting = sources.map((): FileEntry[] => [])
  const ended = new AbortController()
  const collectors = sources.map(async ({tree, index}) => {
    for await (const batch of tree.provider.arrivals?.() ?? []) for (const file of batch) waiting[index]!.push(file)
  })
  // A source that fails says so when it is listed.
  void Promise.allSettled(collectors).then(() => ended.abort())

  let stages: Stages | undefined
  try {
    for (let records = 0; ;) {
      await sleep(LEAST_PAUSE_MS + records * PAUSE_PER_RECORD_MS, undefined, ended).catch(() => {})
      run.signal.throwIfAborted()
      if (ended.signal.aborted) return
      const walkers = sources
        .filter(({index}) => waiting[index]!.length > 0)
        .map((source) => {
          const list = listingsOf(waiting[source.index]!.splice(0))
          return walkerFor(source, job, run.overlaps, new Reporter(), {list})
        })
      records = walkers.length > 0 ? await writeRound(early, (stages ??= buildStages(early, summary)), walkers) : 0
    }
  } finally {
    await stages?.converter.close()
  }
}
