import {toProblem} from '../../errors.js'
import type {Layout} from '../../layout/layout.js'
import {joinPath} from '../../paths.js'
import type {Job} from '../job.js'
import type {SourceFile} from '../source.js'
import type {Refusal, Situation, Wish} from './types.js'

/** In the order of each wish's first file. `key` tells which names are one name. */
export function makeWishes(
  files: readonly SourceFile[],
  layout: Layout,
  key: (path: string) => string,
): {wishes: Wish[]; failed: Refusal[]} {
  const wishes: Wish[] = []
  const failed: Refusal[] = []
  const joined = layout.rule === 'concat' ? new Map<string, Wish>() : undefined
  for (const file of files) {
    try {
      const wanted = layout.pathFor(file)
      const earlier = joined?.get(key(wanted))
      if (earlier) earlier.files.push(file)
      else wishes.push({wanted, files: [file]})
      if (!earlier) joined?.set(key(wanted), wishes.at(-1)!)
    } catch (error) {
      failed.push({...toProblem('', error), file})
    }
  }
  return {wishes, failed}
}

/** Whether the output is its one source, byte for byte. */
export function isCopy({program, options}: Job, {files}: Wish): boolean {
  return (
    files.length === 1 && !files[0]!.page && (files[0]!.type === 'link' || (!program && options.heading === undefined))
  )
}

export function settingsOf(job: Job, wish: Wish): string {
  return isCopy(job, wish) ? '' : job.settings
}

/** Where a source file itself lies in DEST, if it does. */
export function placeInDest({placesInDest}: Pick<Situation, 'placesInDest'>, file: SourceFile): string | undefined {
  const place = placesInDest[file.source.index]
  return place === undefined ? undefined : joinPath(place, file.storedAs ?? file.path)
}
