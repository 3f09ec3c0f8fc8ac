import {toProblem} from '../../errors.js'
import {inScanOrder} from '../../layout/order.js'
import {getOrAdd} from '../../maps.js'
import type {Job} from '../open/job.js'
import {fileFinder, type FindFile} from '../scan/finder.js'
import type {Source, SourceFile} from '../scan/source.js'
import type {History} from './history.js'
import type {Refusal, Target} from './types.js'

/**
 * Age filters and `--files-from` say what to look at, and never shrink a joined file. This gives each joined target
 * back the members that those passed over, as they are now. A target with a member that cannot be examined is refused.
 */
export async function withEarlierMembers(
  targets: readonly Target[],
  history: History,
  job: Job,
): Promise<{targets: Target[]; failed: Refusal[]; added: number}> {
  const result = {targets: [] as Target[], failed: [] as Refusal[], added: 0}
  const lookUp = unlistedFiles(job)
  for (const target of targets) {
    const records = history.recordsOfJoined(target.wanted, target.files)
    const inputs = records.flatMap(({kind, inputs}) => (kind === 'file' ? inputs : []))
    const members = new Map<string, SourceFile>()
    try {
      for (const input of history.inputsBesides({inputs}, target.files)) {
        const source = history.sourceOf(input)
        const file = source && (await lookUp(source, input.path))
        // After a run that was cut short, two parts may hold the same member.
        if (file) members.set(`${source.index}/${file.path}`, {...file, isEarlierMember: true})
      }
    } catch (error) {
      const {code, message} = toProblem('', error)
      if (code === 'INTERRUPTED') throw error
      const refusal = {
        code,
        message: `${records[0]!.output} is left as it was, since a member could not be listed: ${message}`,
      }
      for (const file of target.files) result.failed.push({...refusal, file})
      continue
    }
    result.added += members.size
    const files =
      members.size === 0
        ? target.files
        : inScanOrder([...target.files, ...members.values()], ({source, path}) => [source.index, path])
    result.targets.push({wanted: target.wanted, files})
  }
  return result
}

/** Gives the function that finds a file as it is now, if only an age filter or `--files-from` passes it over. */
export function unlistedFiles(job: Job): (source: Source, path: string) => Promise<SourceFile | undefined> {
  const bySource = new Map<Source, {find: FindFile; filter: Source['filter']}>()
  return async (source, path) => {
    const {find, filter} = getOrAdd(bySource, source, () => ({
      find: fileFinder(source, job),
      filter: source.filter.lasting,
    }))
    const file = filter.refusesPath(path) ? undefined : await find(path)
    if (!file || filter.refusesFacts(file)) return undefined
    if (!file.page && source.sniffer?.considers(file)) file.page = await source.sniffer.isPage(file)
    return job.options.pagesOnly && !file.page ? undefined : file
  }
}
