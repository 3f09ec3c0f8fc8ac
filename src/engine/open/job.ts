import {resolve} from 'node:path'
import type {SyncOptions} from '../../api.js'
import {checkPageSettings} from '../../convert/check-settings.js'
import type {CorpusSettings} from '../../convert/corpus/steps.js'
import {CONVERTER_REVISION, DEFAULT_MAX_PAGE_SIZE, type PageSettings} from '../../convert/types.js'
import {shortDigest} from '../../digest.js'
import {usageError} from '../../errors.js'
import type {FilterRules} from '../../layout/filter.js'
import {Layout} from '../../layout/layout.js'
import {type Modes, parseModes} from '../../layout/modes.js'
import {isPage} from '../../layout/pages.js'
import {flagPatterns, Patterns} from '../../layout/patterns.js'
import {Shard, ShardedLayout} from '../../layout/shard.js'
import {checkConflicts} from '../../options/conflicts.js'
import {loadFilterRules} from './filter-files.js'

/** The options of a sync, checked before anything is touched. */
export interface Job {
  options: SyncOptions
  /** A digest of the layout and the kind of conversion. With a source it makes a job, whatever the other settings. */
  layoutId: string
  rules: FilterRules
  layout: Layout
  shard?: Shard
  sharded?: ShardedLayout
  pageSettings?: PageSettings
  isPage?: (path: string, contentType: string | undefined) => boolean
  program?: string[]
  corpus?: CorpusNeeds
  /** A digest of all that shapes a converted or joined output. */
  settings: string
  /** `program` makes each output from all its files, as `--exec-group` asks. */
  runsOnGroup: boolean
  /** DEST is a stream: nothing is kept, and a file that fails is left out of it. */
  streams: boolean
  /** DEST is a file: whatever `overwrite` says, nothing is replaced that is not on record. */
  guardsFile: boolean
  modes: Modes
  /** Neither renames nor converts. */
  plainMirror: boolean
  /** Has `--delete` or `--delete-extra`. */
  deletes: boolean
  /** Has an age filter or `--files-from`, which pass over files that earlier runs took. */
  looksAtSome: boolean
}

/** What a job's corpus options call for before a group is planned. */
interface CorpusNeeds {
  needsTemplate: boolean
  /** Each page must be converted to know where it goes, or whether it is wanted. */
  needsNotes: boolean
  /** For the conversion of each page. */
  settings?: CorpusSettings
}

export const UNRECORDED_FILE_HINT =
  'It is your own, or was made by --move from sources that are gone. Choose another name, or add --overwrite to lose it.'

/** Undefined for a job without corpus options. */
function corpusNeedsOf({format, split, dedupe, dropRepeated = false, minWords}: SyncOptions): CorpusNeeds | undefined {
  if (!(format || split || dedupe || dropRepeated || minWords)) return undefined
  return {
    needsTemplate: dropRepeated || dedupe === 'near',
    needsNotes: Boolean(dedupe || minWords || split),
    settings: dropRepeated || dedupe || minWords ? {dropRepeated, dedupe, countsWords: Boolean(minWords)} : undefined,
  }
}

function pageSettingsOf(options: SyncOptions, corpus?: CorpusNeeds): PageSettings | undefined {
  const transform = options.transform && resolve(options.transform)
  const {convert, select = [], drop = [], main = false, encoding, maxPageSize = DEFAULT_MAX_PAGE_SIZE} = options
  return convert && {format: convert, select, drop, main, encoding, transform, maxPageSize, corpus: corpus?.settings}
}

async function programOf({exec, execGroup}: SyncOptions): Promise<string[] | undefined> {
  if (execGroup !== undefined) return (await import('../../convert/exec-group.js')).parseGroupCommand(execGroup)
  return exec === undefined ? undefined : (await import('../../convert/exec.js')).parseCommand(exec)
}

export async function prepareJob(
  options: SyncOptions,
  {start = Date.now(), streams = false, guardsFile = false} = {},
): Promise<Job> {
  checkConflicts(options)
  if (options.job === '' || options.ledger === '')
    throw usageError(`--${options.job === '' ? 'job' : 'ledger'} is empty`)
  const rules = await loadFilterRules(options)
  const program = await programOf(options)
  const runsOnGroup = options.execGroup !== undefined
  const layout = new Layout(runsOnGroup ? {...options, onCollision: 'concat'} : options, rules.match, start)
  const shard = options.shard && new Shard(options.shard)
  if (options.split && layout.rule !== 'concat')
    throw usageError('--split needs --layout concat or --on-collision concat')
  const corpus = corpusNeedsOf(options)
  const pageSettings = pageSettingsOf(options, corpus)
  const transformDigest = pageSettings && (await checkPageSettings(pageSettings))
  const morePages = Patterns.of(flagPatterns('--html', options.html), options.caseSensitive)
  const {select, drop, main, encoding} = pageSettings ?? {}
  const {format, compress, dropRepeated, newerThan, olderThan, filesFrom} = options
  return {
    // Any other file would break the lines of a joined one.
    options: format && layout.rule === 'concat' ? {...options, pagesOnly: true} : options,
    layoutId: shortDigest(
      12,
      layout.identity,
      options.convert ?? null,
      runsOnGroup ? 'group' : Boolean(program),
      ...(format ? [format] : []),
    ),
    rules,
    layout,
    shard,
    sharded: shard && new ShardedLayout(shard, layout),
    pageSettings,
    isPage: pageSettings && ((path, type) => isPage(path, type) || (morePages?.matches(path, 'file') ?? false)),
    program,
    corpus,
    settings: shortDigest(
      8,
      pageSettings && CONVERTER_REVISION,
      select,
      drop,
      main,
      encoding,
      program,
      options.heading,
      ...(transformDigest ? [transformDigest] : []),
      ...(compress || dropRepeated ? [compress, Boolean(dropRepeated)] : []),
    ),
    runsOnGroup,
    streams,
    guardsFile,
    modes: parseModes(options.chmod ?? '') ?? {},
    plainMirror: layout.templateText === '{path}' && layout.rule !== 'concat' && !pageSettings && !program,
    deletes: Boolean(options.delete || options.deleteExtra),
    looksAtSome: (newerThan ?? olderThan ?? filesFrom) !== undefined,
  }
}
