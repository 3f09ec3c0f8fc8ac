import type {CatOptions, Location, SyncOptions, SyncResult} from '../api.js'
import {usageError} from '../errors.js'
import {checkOptions} from '../options/index.js'
import {flagName} from '../options/lookup.js'
import {StreamProvider} from '../providers/stream.js'
import {asOnePage} from './open/ends.js'
import {withRun} from './open/run.js'
import {runPipeline} from './pipeline.js'
import {withLog} from './report/log-file.js'
import {Reporter} from './report/reporter.js'
import {Summary} from './report/summary.js'

const NEEDS_A_DEST = ['move', 'delete', 'deleteExtra', 'backupDir', 'ledger', 'once', 'split', 'shard'] as const

function writeToStdout(chunk: Uint8Array): Promise<void> {
  return new Promise((resolve, reject) => process.stdout.write(chunk, (error) => (error ? reject(error) : resolve())))
}

/**
 * Passes the outputs of each source to `write`, by default standard output, in order and with no ledger. A file that
 * fails is listed in `errors` while the rest go on. If the reader closes the pipe, the run ends without an error.
 */
export async function cat(sources: Location | readonly Location[], options: CatOptions = {}): Promise<SyncResult> {
  const {write = writeToStdout, ...rest} = options
  checkOptions(rest, rest.providers)
  if (typeof write !== 'function') throw usageError('the option write must be a function')
  const given: SyncOptions = {...rest, layout: rest.layout === 'concat' ? undefined : rest.layout}
  const refused = [...NEEDS_A_DEST, 'layout' as const].find(
    (name) => given[name] !== undefined && given[name] !== false,
  )
  if (refused) throw usageError(`--${flagName(refused)} cannot go with printing to standard output`, 'Give a DEST.')
  const from = [sources].flat()
  return withLog({command: 'sync', sources: from, dest: '-'}, given, (all) => print(from, all, write))
}

async function print(
  sources: Location[],
  given: SyncOptions,
  write: NonNullable<CatOptions['write']>,
): Promise<SyncResult> {
  const closed = new AbortController()
  const stream = new StreamProvider(async (chunk) => {
    try {
      await write(chunk)
    } catch (error) {
      if (['EPIPE', 'ECONNRESET'].includes((error as NodeJS.ErrnoException).code ?? '')) closed.abort()
      throw error
    }
  })
  const signal = AbortSignal.any([closed.signal, given.signal ?? []].flat())
  // To the pipeline, the stream is one joined file.
  const joining: SyncOptions = {...given, ...asOnePage(sources, given), layout: '-', onCollision: 'concat', signal}
  // A failed write is also an event, which would end the process if nobody listened.
  const ignore = (): void => {}
  if (write === writeToStdout) process.stdout.on('error', ignore)
  try {
    return await withRun(sources, stream, joining, runPipeline)
  } catch (error) {
    if (!closed.signal.aborted) throw error
    return new Summary([], new Reporter(), false).result()
  } finally {
    if (write === writeToStdout) process.stdout.off('error', ignore)
  }
}
