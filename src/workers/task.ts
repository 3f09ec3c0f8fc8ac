import {Scratch} from '../convert/scratch.js'
import type {ConvertedPage} from '../convert/types.js'
import {toTreeferryError} from '../errors.js'
import {readWholeFile, writeWholeFile} from '../providers/local/whole-file.js'
import type {Facts} from '../providers/provider.js'
import type {Task, TaskResult} from './types.js'

// The first and last step of a task, on whichever thread runs it. Both block.

export interface Input {
  /** Good until this thread next reads. */
  bytes: Uint8Array
  facts?: Facts
}

const memory = new Scratch()

/** Undefined if the input is over `maxBytes`. */
export function readInput({from}: Task, maxBytes: number): Input | undefined {
  if (typeof from !== 'string') return from.length > maxBytes ? undefined : {bytes: from}
  try {
    return readWholeFile(from, maxBytes, (length) => memory.take(length))
  } catch (error) {
    if (toTreeferryError(error).code === 'TOO_LARGE') return undefined
    throw error
  }
}

/** Without `converted`, the input is copied. */
export function writeOutput({to}: Task, input: Input, converted?: ConvertedPage): TaskResult {
  const {content, ...found} = converted ?? {content: input.bytes}
  const result: TaskResult = found
  result.read = input.facts
  if (to) result.written = writeWholeFile(content, to)
  else result.bytes = new Uint8Array(content)
  return result
}
