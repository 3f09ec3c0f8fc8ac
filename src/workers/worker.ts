import {on} from 'node:events'
import {parentPort, workerData} from 'node:worker_threads'
import {mayHang, pageTooLarge} from '../convert/settings.js'
import type {ConvertedPage, Page} from '../convert/types.js'
import {interrupted, toTreeferryError} from '../errors.js'
import {CONVERTING_MIB, SMALL_FILE_BYTES, STOP_REQUESTED, type Outcome, type WorkerData} from './protocol.js'
import {writeOutput, readInput} from './task.js'
import type {Task} from './types.js'

const {cells, settings, names} = workerData as WorkerData
const port = parentPort!
const pipeline = settings && (await (await import('../convert/warm-up.js')).loadWarmPipeline(settings, names))
const transform =
  settings?.transform === undefined
    ? undefined
    : await (await import('../convert/transform/apply.js')).loadTransform(settings.transform)
const unanswered: Outcome[] = []

function throwIfStopped(): void {
  if (Atomics.load(cells, STOP_REQUESTED)) throw interrupted()
}

function answer(): void {
  const outcomes = unanswered.splice(0)
  const outputs = outcomes.flatMap((outcome) => ('result' in outcome && outcome.result.bytes?.buffer) || [])
  port.postMessage(outcomes, outputs as ArrayBuffer[])
}

/** Before a conversion that may hang or exhaust the heap, the main thread is told all that was done, and what goes on. */
async function convert(bytes: Uint8Array, page: Page): Promise<ConvertedPage | undefined> {
  if (!pipeline) return undefined
  if (mayHang(settings) || bytes.length > SMALL_FILE_BYTES) {
    if (unanswered.length > 0) answer()
    Atomics.store(cells, CONVERTING_MIB, Math.ceil(bytes.length / 2 ** 20) || 1)
  }
  try {
    const parsed = pipeline.parse(bytes, page)
    if (transform) parsed.tree = await transform(parsed.tree, page)
    return pipeline.render(parsed, page)
  } finally {
    Atomics.store(cells, CONVERTING_MIB, 0)
  }
}

async function attempt(task: Task): Promise<Outcome> {
  try {
    throwIfStopped()
    const limit = task.page && settings ? settings.maxPageSize : Infinity
    const input = readInput(task, limit)
    if (!input) throw pageTooLarge(limit)
    const converted = task.page && (await convert(input.bytes, task.page))
    // So a worker seen converting after a stop was requested writes nothing more, and can be ended.
    throwIfStopped()
    return {result: writeOutput(task, input, converted)}
  } catch (thrown) {
    const {code, message, hint, transient} = toTreeferryError(thrown)
    return {error: {code, message, hint, transient}}
  }
}

answer()
for await (const [tasks] of on(port, 'message') as AsyncIterable<[Task[]]>) {
  for (const task of tasks) {
    const outcome = await attempt(task)
    unanswered.push(outcome)
  }
  answer()
}
