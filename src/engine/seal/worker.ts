import {workerData} from 'node:worker_threads'
import {type Expected, verifyNext} from './verify.js'

const {expected, cells} = workerData as {expected: Expected[]; cells: Int32Array}

while (verifyNext(expected, cells));
