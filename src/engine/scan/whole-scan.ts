import {TreeferryError} from '../../errors.js'
import type {Shard} from '../../layout/shard.js'
import type {Reporter} from '../report/reporter.js'
import {Finder} from './finder.js'
import type {Source} from './source.js'
import type {SourceListing, Walker} from './walker.js'

/** Lists whole sources at once, for a command that needs no groups. */
export async function scanWhole(
  walkers: readonly Walker[],
  shard: Shard | undefined,
  reporter: Reporter,
): Promise<SourceListing[]> {
  reporter.beginScan()
  for (const {source} of walkers) await chooseListedFiles(source)
  const listings = await Promise.all(walkers.map((walker) => walker.listTree(walker.root)))
  reportScan(walkers, shard, reporter)
  reporter.endScan()
  return listings.flat()
}

/** Must come before the scan. Whatever cannot be listed here is for the scan to report. */
export async function chooseListedFiles({filter, tree, isFile}: Source): Promise<void> {
  const finder = new Finder(tree)
  if (!isFile) await filter.fileList?.choose((path) => finder.find(path).then(Boolean, () => false))
}

/** Reports what only a whole scan can show: lines of `--files-from` that named nothing, and why no file was taken. */
export function reportScan(walkers: readonly Walker[], shard: Shard | undefined, reporter: Reporter): void {
  const [first = [], ...others] = walkers.map(
    ({source}) => source.filter.fileList?.missing((path) => source.sawAllOf(path)) ?? [],
  )
  const alsoMissing = others.map((lines) => new Set(lines))
  for (const {number, text} of first.filter((line) => alsoMissing.every((lines) => lines.has(line)))) {
    const hint = `List paths relative to SOURCE, or absolute and inside it.${shard ? ' Every shard reports this.' : ''}`
    const message = `line ${number} of --files-from names nothing in the source`
    reporter.fail(text, new TreeferryError('NOT_FOUND', message, {hint}))
  }
  if (reporter.report.errors.length > 0 || walkers.some(({source}) => source.taken > 0)) return
  const refusals = new Map<string, number>()
  for (const [reason, count] of walkers.flatMap(({refusals}) => [...refusals])) {
    refusals.set(reason, (refusals.get(reason) ?? 0) + count)
  }
  const reasons = [...refusals].sort((a, b) => b[1] - a[1] || (a[0] < b[0] ? -1 : 1))
  reporter.note(
    reasons.length === 0
      ? 'Nothing matched: the source holds no files.'
      : `Nothing matched. Left out: ${reasons.map(([reason, count]) => `${count} ${reason}`).join(', ')}.`,
  )
}
