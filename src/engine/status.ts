import path from 'node:path'
import type {JobStatus, LastRun, Location, StatusOptions, StatusResult} from '../api.js'
import type {Tree} from '../providers/tree.js'
import type {Ledger} from './ledger/ledger.js'
import {isRunningHere} from './ledger/lock.js'
import {jobName} from './ledger/origins.js'
import type {RunRecord} from './ledger/runs.js'
import {Connections} from './open/connections.js'
import {withEarlierRuns} from './open/earlier-runs.js'

/** A job in shards has the first of these that any shard has. */
const WORST_FIRST: LastRun['status'][] = ['failed', 'interrupted', 'unfinished', 'running', 'ok']

/** The jobs that have written to `dest`, their files, and how each last ended. Changes nothing. */
export function status(dest: Location, options: StatusOptions = {}): Promise<StatusResult> {
  return Connections.run(options, (connections) =>
    withEarlierRuns(connections, dest, options.ledger, (runs, openLedger, tree) => {
      const ledger = openLedger()
      try {
        const jobs = jobsOf(ledger, runs, tree)
        return {ok: jobs.length > 0 && jobs.every(({status}) => status === 'ok'), jobs, ...connections.reporter.report}
      } finally {
        ledger.close()
      }
    }),
  )
}

function jobsOf(ledger: Ledger, runs: readonly RunRecord[], dest: Tree): JobStatus[] {
  const jobs: JobStatus[] = []
  const byOrigin = new Map<string, JobStatus>()
  const addJob = (ids: readonly string[], records: readonly RunRecord[]): void => {
    const origins = ids.flatMap((id) => ledger.origins.get(id) ?? [])
    const sources = origins.flatMap(({label, relative}) =>
      relative !== undefined && dest.can.systemPath ? path.resolve(dest.can.systemPath(''), relative) : (label ?? []),
    )
    const name = records[0]?.name ?? (origins[0] ? jobName(origins[0]) : `job-${ids[0]}`)
    const job = {name, sources, options: records[0]?.options, files: 0, bytes: 0, ...outcomeOf(records)}
    jobs.push(job)
    for (const id of ids) byOrigin.set(id, job)
  }
  // A source belongs to the latest run that had it.
  for (const {origins} of runs) {
    const unclaimed = origins.filter((id) => !byOrigin.has(id))
    const records = runs.filter((run) => run.origins.includes(unclaimed[0]!))
    if (unclaimed.length > 0) addJob(unclaimed, records)
  }
  for (const section of ledger.sections()) {
    for (const {kind, inputs, written} of ledger.read(section)) {
      if (kind === 'directory' || !written) continue
      const {origin} = inputs[0]!
      if (!byOrigin.has(origin)) addJob([origin], [])
      byOrigin.get(origin)!.files++
      byOrigin.get(origin)!.bytes += written.size ?? 0
    }
  }
  return jobs
}

function lastRunOf({run, process}: RunRecord): LastRun {
  return run.status === 'unfinished' && isRunningHere(process) ? {...run, status: 'running'} : run
}

/** `records` are one job's, the latest first. */
function outcomeOf(records: readonly RunRecord[]): Pick<JobStatus, 'status' | 'lastRun' | 'shards'> {
  const [latest] = records
  if (!latest) return {status: 'unknown'}
  const lastRun = lastRunOf(latest)
  if (!latest.shard) return {status: lastRun.status, lastRun}
  const {count} = latest.shard
  const split = records.filter(({shard}) => shard?.count === count)
  const byIndex = new Map(split.reverse().map((record) => [record.shard!.index, lastRunOf(record)]))
  const shards = [...byIndex].sort(([a], [b]) => a - b).map(([index, run]) => ({index, count, ...run}))
  const statuses = [...shards.map(({status}) => status), ...(shards.length < count ? ['unfinished'] : [])]
  return {status: WORST_FIRST.find((one) => statuses.includes(one)) ?? 'unknown', lastRun, shards}
}
