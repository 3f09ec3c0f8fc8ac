import type {LeftOutPage} from '../../api.js'
import {shortDigest} from '../../digest.js'
import type {Layout} from '../../layout/layout.js'
import {inScanOrder} from '../../layout/order.js'
import {addTo} from '../../maps.js'
import {parentOf} from '../../paths.js'
import type {State} from '../ledger/state.js'
import type {Identity} from '../open/identity.js'
import type {Job} from '../open/job.js'
import {unlistedFiles} from '../plan/members.js'
import type {Target} from '../plan/types.js'
import type {Source, SourceFile} from '../scan/source.js'
import type {Converter} from '../write/converter.js'
import type {Origins} from './origin.js'
import {type PageNote, PageReader} from './reader.js'
import {findTemplate, judgePages, loadNotes, saveNotes, siteDepthOf} from './site.js'
import {PageStore} from './store.js'

/** In place of a page's context: no record has it, so the write stage takes the page up and reports its failure. */
const FAILED = '?'

interface CuratorOptions {
  job: Job
  converter: Converter
  state: State
  identity: Identity
  origins?: Origins
  signal: AbortSignal
}

export interface LeftOutFile extends LeftOutPage {
  source: Source
}

export interface Curated {
  /** Without the pages that are left out, and split into parts. */
  targets: Target[]
  leftOut: LeftOutFile[]
  /** The result depends on files that the scan passed over. */
  isPartial: boolean
  /** Call once the group is written. */
  close: () => void
}

/**
 * The step between scan and plan for options that look at a whole site. It finds the site's template, leaves pages
 * out and splits joined files, so that the plan is made of ordinary targets.
 */
export class Curator {
  /** All that decides the result, besides the listings and the job's own settings. */
  readonly settings: string
  private readonly reader: PageReader
  private readonly memory = {used: 0}

  constructor(private readonly options: CuratorOptions) {
    const {dedupe, minWords, split, siteDepth} = options.job.options
    this.settings = shortDigest(8, options.job.settings, dedupe, minWords, split, siteDepth, options.origins?.roots)
    this.reader = new PageReader(options.converter, options.signal)
  }

  async curate(targets: readonly Target[]): Promise<Curated> {
    const {job, state} = this.options
    const {split, dryRun} = job.options
    const store = new PageStore(dryRun ? undefined : state.dir, this.memory)
    const notes = new Map<SourceFile, PageNote>()
    const leftOut: LeftOutFile[] = []
    let isPartial = false
    try {
      for (const listed of this.sitesOf(targets)) {
        const site = await this.curateSite(listed, store)
        isPartial ||= site.isPartial
        for (const file of listed) {
          const note = site.notes?.get(file)
          if (note?.leftOut) leftOut.push({source: file.source, path: file.path, ...note.leftOut})
          if (note?.leftOut || (note && split)) notes.set(file, note)
        }
      }
    } catch (error) {
      store.close()
      throw error
    }
    const sizeOf = (file: SourceFile): number =>
      Buffer.byteLength(job.layout.headingFor(file) ?? '') + ((file.page ? notes.get(file)?.bytes : file.size) ?? 0)
    const kept = targets
      .map(({wanted, files}) => ({wanted, files: files.filter((file) => !notes.get(file)?.leftOut)}))
      .filter(({files}) => files.length > 0)
    const parts = split ? kept.flatMap((target) => splitTarget(target, job.layout, split, sizeOf)) : kept
    return {targets: parts, leftOut, isPartial, close: () => store.close()}
  }

  /** The pages of each site, in the order of the scan. */
  private sitesOf(targets: readonly Target[]): Iterable<SourceFile[]> {
    const pages = targets.flatMap(({files}) => files.filter(({page}) => page))
    // Joining has gathered pages by their output, where there is more than one.
    const isReordered = targets.length > 1 && pages.length > targets.length
    const sites = new Map<string, SourceFile[]>()
    for (const page of isReordered ? inScanOrder(pages, ({source, path}) => [source.index, path]) : pages) {
      addTo(sites, this.siteOf(page), page)
    }
    return sites.values()
  }

  private siteOf({source, path}: SourceFile): string {
    const {job, identity} = this.options
    return [identity.origins[source.index], ...parentOf(path).split('/', siteDepthOf(job.options, source))].join('/')
  }

  private async curateSite(
    listed: readonly SourceFile[],
    store: PageStore,
  ): Promise<{notes?: Map<SourceFile, PageNote>; isPartial: boolean}> {
    const {job, state} = this.options
    const {needsTemplate, needsNotes} = job.corpus!
    if (!needsTemplate && !needsNotes) {
      this.setContext(listed)
      return {isPartial: false}
    }
    const memo = state.memo('site', this.siteOf(listed[0]!))
    const earlier = await loadNotes(memo, this.settings)
    const pages = await this.withUnlisted(listed, [...earlier.paths, ...earlier.pages.map(({path}) => path)])
    const work = {job, pages, earlier, reader: this.reader, store}
    const {sample, template} = needsTemplate ? await findTemplate(work) : {}
    for (const page of pages) page.template = template
    const notes = needsNotes ? await judgePages(work, template === earlier.template) : undefined
    this.setContext(listed, template)
    const paths = pages.filter((page) => !notes?.has(page)).map(({path}) => path)
    if (!job.options.dryRun)
      await saveNotes(memo, this.settings, {sample, template, paths, pages: [...(notes?.values() ?? [])]})
    return {notes, isPartial: pages.length > listed.length}
  }

  /** Age filters and `--files-from` say what to look at, but a page is still compared with all that earlier runs took. */
  private async withUnlisted(
    listed: readonly SourceFile[],
    earlier: readonly string[],
  ): Promise<readonly SourceFile[]> {
    const {job} = this.options
    if (!job.looksAtSome) return listed
    const lookUp = unlistedFiles(job)
    const present = new Set(listed.map(({path}) => path))
    const pages = [...listed]
    for (const path of earlier.filter((path) => !present.has(path))) {
      const file = await lookUp(listed[0]!.source, path).catch(() => undefined)
      if (file?.page) pages.push(file)
    }
    return inScanOrder(pages, ({path}) => [0, path])
  }

  /** Notes on each page what shapes its output besides its own bytes, so that the plan sees when that changes. */
  private setContext(pages: readonly SourceFile[], template?: string): void {
    const {job, origins} = this.options
    const shaping = [job.options.dropRepeated ? template : undefined, origins?.roots[pages[0]!.source.index]]
    const note = shaping.some(Boolean) ? {context: shortDigest(8, ...shaping)} : undefined
    for (const page of pages) page.note = page.ahead?.error ? {context: FAILED} : note
  }
}

/** Cuts a joined file between members, into parts of at most `limit` bytes. A larger member is a part by itself. */
function splitTarget(
  {wanted, files}: Target,
  layout: Layout,
  limit: number,
  sizeOf: (file: SourceFile) => number,
): Target[] {
  const parts: Target[] = []
  let filled = 0
  for (const file of files) {
    const size = sizeOf(file)
    if (parts.length === 0 || (filled > 0 && size > 0 && filled + size > limit)) {
      parts.push({wanted: layout.partOf(wanted, parts.length + 1), whole: wanted, files: []})
      filled = 0
    }
    parts.at(-1)!.files.push(file)
    filled += size
  }
  return parts
}
