import type {SyncOptions} from '../../api.js'
import {DuplicateFinder} from '../../convert/corpus/duplicates.js'
import {HASH_START, mix, scatter} from '../../convert/corpus/hash.js'
import {formatTemplate, learnTemplate} from '../../convert/corpus/template.js'
import {shortDigest} from '../../digest.js'
import {usageError} from '../../errors.js'
import {compareStamps} from '../../providers/facts.js'
import type {OpenContext} from '../../providers/provider.js'
import type {Job} from '../open/job.js'
import type {Source, SourceFile} from '../scan/source.js'
import {PAGE_FAULTS} from '../write/content.js'
import type {PageNote, PageReader} from './reader.js'
import type {PageStore} from './store.js'

const SAMPLE_PAGES = 48
/** A larger page costs more, and shows no more of the template. */
const MAX_SAMPLED_BYTES = 2 ** 20

/** What is remembered of a site between runs. It only saves reading pages again, so losing it changes no output. */
interface SiteNotes {
  /** A digest of the paths and stamps of the pages that `template` was learned from. */
  sample?: string
  template?: string
  /** Empty where no option needs them, but then `paths` has the site's pages. */
  pages: PageNote[]
  paths: string[]
}

interface SiteWork {
  job: Job
  /** All of one site, in the order of the scan. */
  pages: readonly SourceFile[]
  earlier: SiteNotes
  reader: PageReader
  store: PageStore
}

export function siteDepthOf({siteDepth}: SyncOptions, {tree}: Source): number {
  return siteDepth ?? (tree.provider.isOneSite ? 0 : 1)
}

/** The depth at which groups must hold whole trees, so that no site is divided. Undefined if any will do. */
export function groupDepthOf(options: SyncOptions, sources: readonly Source[]): number | undefined {
  const {dedupe, dropRepeated, minWords, split, shard} = options
  if (!(dedupe || dropRepeated || minWords || split)) return undefined
  const depth = Math.min(...sources.map((source) => siteDepthOf(options, source)))
  if (depth === 0 && shard) {
    throw usageError('--shard would divide a site, since --site-depth is 0', 'Add --site-depth 1, or run it whole.')
  }
  return depth
}

export async function loadNotes(memo: OpenContext['memo'], settings: string): Promise<SiteNotes> {
  try {
    const stored = JSON.parse((await memo.load()) ?? '{}') as SiteNotes & {settings?: string}
    if (stored.settings === settings) return stored
  } catch {
    // A damaged file is as good as none.
  }
  return {pages: [], paths: []}
}

export function saveNotes(memo: OpenContext['memo'], settings: string, notes: SiteNotes): Promise<void> {
  return memo.save(JSON.stringify({settings, ...notes}))
}

/** Learns what a site's pages share, unless its sample is as it was. */
export async function findTemplate(work: SiteWork): Promise<Pick<SiteNotes, 'sample' | 'template'>> {
  const {job, pages, earlier, reader, store} = work
  const files = chooseSample(pages)
  const sample = shortDigest(16, ...files.map(({path, size, mtime, version}) => [path, size, mtime, version]))
  const showsChanges = !job.options.checksum && files.every(({mtime, version}) => (mtime ?? version) !== undefined)
  if (showsChanges && sample === earlier.sample) return {sample, template: earlier.template}
  const sampled = await reader.sample(files, store)
  // A passing failure must not change the template, and with it every page.
  const isWhole = files.every(({ahead}) => !ahead?.error || PAGE_FAULTS.includes(ahead.error.code))
  const template = formatTemplate(learnTemplate(sampled))
  return isWhole ? {sample, template} : {template: earlier.template ?? template}
}

/**
 * The pages whose paths have the lowest hashes. That is the same choice on every machine and after any history, and
 * a new page joins it only with a chance of {@link SAMPLE_PAGES} in the size of the site.
 */
function chooseSample(pages: readonly SourceFile[]): SourceFile[] {
  const chosen: {rank: number; page: SourceFile}[] = []
  for (const page of pages) {
    let rank = HASH_START
    for (let at = 0; at < page.path.length; at++) rank = mix(rank, page.path.charCodeAt(at))
    rank = scatter(rank)
    if ((page.size ?? 0) > MAX_SAMPLED_BYTES || rank >= (chosen[SAMPLE_PAGES - 1]?.rank ?? Infinity)) continue
    chosen.splice(chosen.findLastIndex((other) => other.rank <= rank) + 1, 0, {rank, page})
    chosen.length = Math.min(chosen.length, SAMPLE_PAGES)
  }
  return chosen.map(({page}) => page)
}

/**
 * Gives each page a note, with the reason if it is left out. Only pages that have changed are converted, unless the
 * template has. A page that cannot be converted is never left out.
 */
export async function judgePages(work: SiteWork, isSameTemplate: boolean): Promise<Map<SourceFile, PageNote>> {
  const {job, pages, reader, store} = work
  const {checksum, move, dedupe, minWords = 0, convert, dryRun} = job.options
  const earlier = new Map(work.earlier.pages.map((note) => [note.path, note]))
  const isUnchanged = (page: SourceFile): boolean =>
    earlier.has(page.path) && compareStamps(earlier.get(page.path)!, page) === 'same'
  const changed = checksum || !isSameTemplate ? pages : pages.filter((page) => !isUnchanged(page))
  // Markdown is made again once the plan has the names that its links lead to.
  const measured = await reader.measure(changed, convert === 'markdown' || dryRun ? undefined : store)

  const notes = new Map<SourceFile, PageNote>()
  const finder = dedupe && new DuplicateFinder<string>(pages.length)
  const reasonToLeaveOut = ({path, words = Infinity, digest, signature}: PageNote): PageNote['leftOut'] => {
    if (words < minWords) return {reason: 'too-short'}
    const duplicate = finder?.add(path, {digest: digest!, signature})
    return duplicate && {reason: duplicate.isExact ? 'duplicate' : 'near-duplicate', kept: duplicate.of}
  }
  for (const page of pages) {
    const before = earlier.get(page.path)
    const error = page.ahead?.error
    if (error) {
      // While a page is out of reach its old output stays, and so the pages that duplicate that stay out.
      if (before && !PAGE_FAULTS.includes(error.code)) {
        reasonToLeaveOut(before)
        notes.set(page, {...before, mtime: undefined, version: undefined, leftOut: undefined})
      }
      continue
    }
    const note = measured.get(page) ?? before!
    // The page that was kept for it has been moved away, so only the note can tell that it is a duplicate.
    note.leftOut = move && before?.leftOut && isUnchanged(page) ? before.leftOut : reasonToLeaveOut(note)
    notes.set(page, note)
  }
  return notes
}
