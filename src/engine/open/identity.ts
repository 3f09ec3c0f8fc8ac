import fs from 'node:fs'
import path from 'node:path'
import {shortDigest} from '../../digest.js'
import {usageError} from '../../errors.js'
import {rootTop} from '../../layout/shard.js'
import {nativePath} from '../../names.js'
import {nameOf} from '../../paths.js'
import {withSlashes} from '../../providers/local/index.js'
import {inodeOf, lastingInodeOf} from '../../providers/local/inodes.js'
import type {Tree} from '../../providers/tree.js'
import type {Origin} from '../ledger/format.js'
import type {Ledger} from '../ledger/ledger.js'
import {jobName, labelOf, originId} from '../ledger/origins.js'
import type {Reporter} from '../report/reporter.js'
import type {Source} from '../scan/source.js'
import type {Job} from './job.js'
import {holdsOutputs, type Likeness, likenessOf} from './likeness.js'

/** How many earlier jobs a source that is new to DEST is compared with. */
const MAX_CANDIDATES = 8

/** What the ledger keeps of a source, to know it again. */
type Marks = Omit<Origin, 'id' | 'revision'>
/** What has become of the place where an earlier job's source was. */
type Fate = 'exists' | 'gone' | 'unknown'

/** Which of the ledger's origins the sources of this run are. */
export interface Identity {
  /** By source: the origin under which its outputs are recorded. */
  origins: readonly string[]
  /** For each origin whose records are this run's own, the index of its source. */
  sources: ReadonlyMap<string, number>
}

interface Context {
  job: Job
  dest: Tree
  ledger: Ledger
  reporter: Reporter
  signal: AbortSignal
}

function marksOf({tree, name, typed, isFile}: Source, job: Job, dest: Tree): Marks {
  const [root, destRoot] = [tree.can.systemPath?.(''), dest.can.systemPath?.('')]
  const digest = (text: string | undefined): string | undefined => text && shortDigest(16, text)
  return {
    name: job.options.job,
    layout: job.layoutId,
    source: digest(tree.id)!,
    typed: digest(typed),
    absolute: digest(tree.can.typedRoot ?? typed),
    inode: root && !isFile ? lastingInodeOf(root) : undefined,
    file: isFile || undefined,
    rootTop: rootTop(job.layout, name),
    label: labelOf(tree.id),
    relative: root && destRoot && withSlashes(path.relative(destRoot, root)),
  }
}

/** From the surest on: the ways in which a source is known again without looking at its files. */
const MATCHES: ((known: Marks, now: Marks) => boolean)[] = [
  (known, now) => known.source === now.source && known.absolute === now.absolute,
  // Typed the same, wherever a link now leads.
  (known, now) => now.absolute !== undefined && known.absolute === now.absolute,
  (known, now) => known.source === now.source,
  // Renamed, or mounted elsewhere.
  (known, now) => now.inode !== undefined && known.inode === now.inode,
  // Moved together with DEST.
  (known, now) => now.relative !== undefined && known.relative === now.relative,
]

/** Whether each source is in the ledger under its present address. */
export function isKnown(sources: readonly Source[], job: Job, dest: Tree, ledger: Ledger): boolean {
  const known = new Set([...ledger.origins.values()].map(({layout, source}) => `${layout} ${source}`))
  return sources.every((source) => known.has(`${job.layoutId} ${marksOf(source, job, dest).source}`))
}

/** Whether a ledger that is kept for another address knows these sources, and DEST holds the outputs that it names. */
export function describesDest(sources: readonly Source[], job: Job, dest: Tree, ledger: Ledger): Promise<boolean> {
  const addressesOf = ({source, absolute, inode}: Marks): string[] =>
    [source, absolute, inode].flatMap((one) => one || [])
  const addresses = new Set(sources.flatMap((source) => addressesOf(marksOf(source, job, dest))))
  const known = [...ledger.origins.values()].filter((origin) => addressesOf(origin).some((one) => addresses.has(one)))
  return holdsOutputs(dest, ledger, new Set(known.map(({id}) => id)))
}

/** Decides which job each source continues, and notes its present marks in the ledger. Throws rather than guess. */
export async function identify(sources: readonly Source[], context: Context): Promise<Identity> {
  const {job, dest, ledger, reporter} = context
  const marks = sources.map((source) => marksOf(source, job, dest))
  const unmatched = new Set(ledger.origins.values())
  const matched: (Origin | undefined)[] = []
  /** Gives each source that has no origin yet the last of the candidates that matches it. */
  const pair = (candidates: Origin[], matches: (known: Marks, now: Marks) => boolean): void => {
    for (const [index, now] of marks.entries()) {
      matched[index] ??= candidates.findLast((known) => unmatched.has(known) && matches(known, now))
      unmatched.delete(matched[index]!)
    }
  }
  const recorded = new Set([...ledger.sections()].flatMap(({origins}) => origins))
  const hasOutputs = ({id}: Origin): boolean => recorded.has(id)
  const name = job.options.job
  const ofLayout = [...unmatched].filter(({layout}) => layout === job.layoutId)
  const unnamed = ofLayout.filter((origin) => origin.name === undefined)
  const withOutputs = ofLayout.filter(hasOutputs)
  if (name === undefined) {
    // A job with no outputs may only be what an unmounted disk looked like, so it comes last.
    const preferred = [unnamed.filter(hasOutputs), withOutputs]
    for (const matches of MATCHES) for (const candidates of preferred) pair(candidates, matches)
    for (const matches of MATCHES) pair(ofLayout, matches)
    for (const [index, {inode}] of marks.entries()) {
      // Its address says one job and its inode another, as when two trees have swapped names.
      const rival = withOutputs.find((known) => unmatched.has(known) && inode !== undefined && known.inode === inode)
      if (rival && matched[index]?.inode !== inode) throw cannotTell(sources[index]!, rival, dest)
    }
  } else {
    const named = [...unmatched].filter((origin) => jobName(origin) === name)
    for (const matches of MATCHES) pair(named, matches)
    // A name settles it: if one source and one origin of that name are left over, they belong together.
    const unpaired = marks.filter((_, index) => !matched[index])
    const isNew = (now: Marks): boolean => unpaired.length === 1 || !unnamed.some(({source}) => source === now.source)
    if (named.filter((origin) => unmatched.has(origin)).length === 1 && unpaired.filter(isNew).length === 1) {
      pair(named, (_, now) => isNew(now))
    }
    pair(unnamed, (known, now) => known.source === now.source)
  }

  const identity = {origins: [] as string[], sources: new Map<string, number>()}
  for (const [index, source] of sources.entries()) {
    const now = marks[index]!
    const candidates = withOutputs.filter((known) => unmatched.has(known) && known.file === now.file)
    const match = matched[index]
    const isSettled = name !== undefined || (match !== undefined && (hasOutputs(match) || match.name !== undefined))
    const known = isSettled ? match : ((await recognise(source, now, candidates, context)) ?? match)
    unmatched.delete(known!)
    const id = known?.id ?? unusedId(ledger, job.layoutId, now.source, ...(name === undefined ? [] : [name]))
    if (known && keepsName(known, now, job)) source.formerName = now.rootTop = known.rootTop
    const origin = {...now, id, name: name === undefined || name === `job-${id}` ? known?.name : name}
    if (!known || hasChanged(known, origin)) ledger.setOrigin(origin)
    identity.origins.push(id)
    identity.sources.set(id, index)
    for (const other of unmatched) {
      if (other.source !== now.source || other.name !== origin.name) continue
      // Shards that started at the same moment may each have entered this source.
      if (other.layout === now.layout && other.inode === (known ?? now).inode) identity.sources.set(other.id, index)
      else if (other.layout !== now.layout && hasOutputs(other) && (!known || job.deletes))
        reporter.note(earlierLayout(other))
    }
    if (known && known.layout !== now.layout && !job.deletes) {
      reporter.note(`The job ${name} had another layout. Its earlier outputs stay until a run has --delete.`)
    }
  }
  const dropped = [...unmatched].filter((one) => name && one.name === name && hasOutputs(one))
  for (const {label = 'an earlier SOURCE'} of job.deletes ? dropped.filter(({id}) => !identity.sources.has(id)) : []) {
    reporter.note(`The job ${name} also has outputs of ${label}. They stay, since this run did not look at it.`)
  }
  return identity
}

/** `{top}` names a source's own files after the source. Their outputs stay where they are when that is renamed. */
function keepsName(known: Origin, now: Marks, {layout, options}: Job): boolean {
  const isSameTree = options.job === undefined || MATCHES.some((matches) => matches(known, now))
  const asksForName = `${layout.templateText}${options.heading}`.includes('{source')
  return isSameTree && !asksForName && !now.file && known.layout === now.layout && Boolean(known.rootTop)
}

function earlierLayout(origin: Origin): string {
  return (
    'DEST also holds outputs of this source under another layout or conversion. ' +
    `If they are no longer wanted, run this once with --job ${jobName(origin)} --delete.`
  )
}

/** What a public ledger leaves out is no change. */
function hasChanged(known: Origin, now: Marks): boolean {
  const keys = ['name', 'layout', 'source', 'typed', 'absolute', 'inode', 'file', 'rootTop'] as const
  return keys.some((key) => known[key] !== now[key]) || (known.label !== undefined && known.relative !== now.relative)
}

function unusedId(ledger: Ledger, ...marks: unknown[]): string {
  const id = originId(...marks)
  return ledger.origins.has(id) ? unusedId(ledger, id) : id
}

/** For a source at an address that the ledger does not know: the job whose files it holds, if any. */
async function recognise(
  source: Source,
  now: Marks,
  candidates: readonly Origin[],
  context: Context,
): Promise<Origin | undefined> {
  const {job, dest, reporter} = context
  const same: Origin[] = []
  const doubtful: Origin[] = []
  // Under such a layout, trees of two names cannot get in each other's way.
  const isNamedApart = ({label}: Origin): boolean =>
    job.layout.templateText.includes('{source') && label !== undefined && nameOf(label) !== nameOf(now.label!)
  for (const known of candidates.filter((known) => !isNamedApart(known)).slice(-MAX_CANDIDATES)) {
    const likeness = await likenessOf(source, known.id, context)
    const fate = fateOf(known, source, dest)
    // Format 1 does not tell what was typed, so a link may be the one that led elsewhere then.
    const isLink = source.tree.can.typedRoot !== source.tree.can.systemPath?.('')
    const isTypedAlike = known.typed === undefined ? isLink : known.typed === now.typed
    const answer = judge(likeness, {fate, isTypedAlike, isShared: known.label === undefined, deletes: job.deletes})
    // Taken for a new job, it would write a numbered second set, or never delete what is gone.
    const matters = (!job.plainMirror && likeness.present > 0) || (job.deletes && fate !== 'exists')
    if (answer === 'same') same.push(known)
    else if (answer === 'doubtful' && matters) doubtful.push(known)
    else if (answer === 'doubtful' && job.deletes) {
      reporter.note(
        `${source.tree.label} is taken for a new job. If it continues an earlier one, add --job ${jobName(known)}.`,
      )
    }
  }
  if (same.length === 1 || same.length + doubtful.length === 0) return same[0]
  throw cannotTell(source, same[0] ?? doubtful[0]!, dest)
}

function cannotTell(source: Source, known: Origin, dest: Tree): Error {
  return usageError(
    `cannot tell whether ${source.tree.label} is the tree that ${dest.label} was filled from${known.label ? ` (${known.label})` : ''}, so nothing was changed`,
    `If it is, add --job ${jobName(known)}. If it is another tree, give it a name of its own with --job NAME.`,
  )
}

function fateOf({relative}: Origin, {tree}: Source, dest: Tree): Fate {
  if (relative === undefined || !dest.can.systemPath) return 'unknown'
  const earlier = path.resolve(dest.can.systemPath(''), relative)
  const stats = fs.statSync(nativePath(earlier), {throwIfNoEntry: false})
  // An empty directory is what a disk leaves behind when it is mounted elsewhere.
  if (!stats || (stats.isDirectory() && fs.readdirSync(nativePath(earlier)).length === 0)) return 'gone'
  // A server may lead to that very directory.
  return tree.can.systemPath && inodeOf(earlier) !== inodeOf(tree.can.systemPath('')) ? 'exists' : 'unknown'
}

interface Circumstances {
  fate: Fate
  isTypedAlike: boolean
  /** The ledger is kept in DEST for several machines, so another address is to be expected. */
  isShared: boolean
  deletes: boolean
}

/** Whether a source is the tree that an earlier job read. */
function judge(
  likeness: Likeness,
  {fate, isTypedAlike, isShared, deletes}: Circumstances,
): 'same' | 'other' | 'doubtful' {
  const mostly = (count: number): boolean => count > 0 && count >= likeness.sampled / 2
  const [hasPaths, hasContent] = [mostly(likeness.present), mostly(likeness.equal)]
  if (fate === 'exists') {
    if (isTypedAlike) return hasContent ? 'same' : hasPaths ? 'doubtful' : 'other'
    return hasContent ? 'doubtful' : 'other'
  }
  if (isTypedAlike) return hasPaths ? 'same' : 'doubtful'
  if (hasContent && isShared) return 'same'
  // Tomorrow's delivery may repeat much of today's, whose other files a wrong guess would delete.
  if (hasContent && fate === 'gone') return deletes && likeness.present < likeness.sampled ? 'doubtful' : 'same'
  if (hasContent) return mostly(likeness.untouched) ? 'same' : 'doubtful'
  if (likeness.untouched > 0) return 'doubtful'
  // Any two sites have an index.html in common.
  return hasPaths && (fate === 'gone' || isShared || likeness.present > 2) ? 'doubtful' : 'other'
}
