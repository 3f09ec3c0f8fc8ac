import fs from 'node:fs'
import path from 'node:path'
import type {Location, RunEvent, SyncOptions, SyncResult} from '../../api.js'
import {type Problem, toProblem, toTreeferryError, usageError} from '../../errors.js'
import {expandNow} from '../../layout/now.js'
import {withoutPassword} from '../../net/server-url.js'
import {checkOptions} from '../../options/index.js'
import {printableJson} from '../../printable.js'
import {type Ending, endingOf, RunningTotals} from './ending.js'

/** What the last line says of the run, besides how it ended. */
interface Subject {
  command: 'sync' | 'rm'
  sources: readonly Location[]
  dest?: Location
}

function shown(location: Location | undefined): string | undefined {
  return typeof location === 'string' ? withoutPassword(location) : location?.id
}

function openLog(file: string): number {
  try {
    fs.mkdirSync(path.dirname(file), {recursive: true})
    return fs.openSync(file, 'a')
  } catch (error) {
    throw usageError(`cannot open --log-file ${file}: ${toTreeferryError(error).message}`)
  }
}

/**
 * Calls `work` with the run's start, and with that time put for {now} in the paths of `options`. Under `--log-file`,
 * each change and error is appended in one write as it happens, so runs can share the file and a kill loses no line.
 */
export async function withLog(
  {command, sources, dest}: Subject,
  given: SyncOptions,
  work: (options: SyncOptions, start: number) => Promise<SyncResult>,
): Promise<SyncResult> {
  checkOptions(given, given.providers)
  const start = Date.now()
  const backupDir = given.backupDir && expandNow('--backup-dir', given.backupDir, start)
  const logFile = given.logFile && expandNow('--log-file', given.logFile, start)
  const options = {...given, backupDir, logFile}
  if (logFile === undefined || options.dryRun) return work(options, start)

  const fd = openLog(logFile)
  let failure: Problem | undefined
  const append = (fields: object): void => {
    try {
      if (!failure) fs.writeFileSync(fd, `${printableJson({time: new Date(), ...fields, job: options.job})}\n`)
    } catch (error) {
      failure = toProblem(logFile, error)
    }
  }
  const totals = new RunningTotals()
  const onEvent = (event: RunEvent): void => {
    const {type, ...fields} = event
    totals.count(event)
    if (type === 'change' || type === 'error') append({action: type, ...fields})
    given.onEvent?.(event)
  }
  // Each error has a line of its own.
  const end = ({error, ...ending}: Ending): void => {
    const shard = options.shard && `${options.shard.index}/${options.shard.count}`
    const subject = {command, sources: sources.map(shown), dest: shown(dest), shard, start: new Date(start)}
    append({action: 'run', ...subject, ...ending})
    fs.closeSync(fd)
  }
  const result = await work({...options, onEvent}, start).catch((error: unknown) => {
    const ending = totals.endedBy(error)
    append({action: 'error', ...ending.error})
    end(ending)
    throw error
  })
  end(endingOf(result))
  if (failure) result.errors.push({...failure, message: `cannot write the log: ${failure.message}`})
  return result
}
