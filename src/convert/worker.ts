import {parentPort, workerData} from 'node:worker_threads'
import {interrupted, toTreeferryError} from '../errors.js'
import {needsLibraries} from './settings.js'
import {loadTaskRunner} from './task.js'
import type {Task} from './types.js'
import {warmUp} from './warm-up.js'
import {CONVERTING_MIB, STOP_REQUESTED, type Outcome, type WorkerData} from './worker-protocol.js'

const {cells, ...options} = workerData as WorkerData

function throwIfStopped(): void {
  if (Atomics.load(cells, STOP_REQUESTED)) throw interrupted()
}

const runTask = await loadTaskRunner(options, (pageSize, convert) => {
  Atomics.store(cells, CONVERTING_MIB, Math.ceil(pageSize / 2 ** 20) || 1)
  try {
    return convert()
  } finally {
    Atomics.store(cells, CONVERTING_MIB, 0)
    // So a worker seen converting after a stop was requested writes nothing more, and can be ended.
    throwIfStopped()
  }
})

if (options.settings && !needsLibraries(options.settings)) warmUp(attempt)

function attempt(task: Task): Outcome {
  try {
    throwIfStopped()
    return {result: runTask(task)}
  } catch (thrown) {
    const {code, message, hint, transient} = toTreeferryError(thrown)
    return {error: {code, message, hint, transient}}
  }
}

parentPort?.on('message', (tasks: Task[]) => {
  for (const task of tasks) parentPort?.postMessage(attempt(task))
})
