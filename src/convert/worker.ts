import {workerData} from 'node:worker_threads'
import {serveTasks} from './serve.js'
import type {WorkerData} from './worker-protocol.js'

const data = workerData as WorkerData
serveTasks(data, data.settings && (await (await import('./page.js')).loadConverter(data.settings, data.outputs)))
