import {toTreeferryError} from '../errors.js'
import {readWholeFile, writeWholeFile} from '../providers/local/whole-file.js'
import type {Facts} from '../providers/provider.js'
import type {OutputNames} from './output-names.js'
import type {PageConverter} from './page.js'
import {Scratch} from './scratch.js'
import {pageTooLarge} from './settings.js'
import type {PageSettings, Task, TaskResult} from './types.js'

export interface RunnerOptions {
  settings?: PageSettings
  outputs?: OutputNames
}

/** Surrounds each conversion, the one step that may hang. What it throws fails the task before anything is written. */
export type ConversionGuard = (pageSize: number, convert: () => Uint8Array) => Uint8Array

/** Gives the function that reads, converts and writes one file. It blocks, and throws only TreeferryErrors. */
export async function loadTaskRunner(
  {settings, outputs}: RunnerOptions,
  guard: ConversionGuard = (_pageSize, convert) => convert(),
): Promise<(task: Task) => TaskResult> {
  let convertPage: PageConverter | undefined
  if (settings) convertPage = await (await import('./page.js')).loadConverter(settings, outputs)
  const forInput = new Scratch()

  return ({from, page, to}) => {
    try {
      const {bytes, facts: read} = load(from, page && settings ? settings.maxPageSize : Infinity, forInput)
      const output = page && convertPage ? guard(bytes.length, () => convertPage(bytes, page)) : bytes
      return to ? {read, written: writeWholeFile(output, to)} : {read, bytes: new Uint8Array(output)}
    } catch (error) {
      throw toTreeferryError(error)
    }
  }
}

function load(from: Task['from'], limit: number, memory: Scratch): {bytes: Uint8Array; facts?: Facts} {
  try {
    return typeof from === 'string' ? readWholeFile(from, limit, (length) => memory.take(length)) : {bytes: from}
  } catch (error) {
    throw toTreeferryError(error).code === 'TOO_LARGE' ? pageTooLarge(limit) : error
  }
}
