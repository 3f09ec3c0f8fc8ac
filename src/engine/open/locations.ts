import type {Location} from '../../api.js'
import {locationError, rethrowInterruption, usageError} from '../../errors.js'
import {Filter} from '../../layout/filter.js'
import {withoutPassword} from '../../net/server-url.js'
import {STATE_DIRECTORY, temporaryName} from '../../own-names.js'
import type {Tree} from '../../providers/tree.js'
import type {RunRecorder} from '../ledger/runs.js'
import {State} from '../ledger/state.js'
import type {Source} from '../scan/source.js'
import type {Connections} from './connections.js'
import {describesDest} from './identity.js'
import type {Job} from './job.js'
import {Overlaps} from './overlaps.js'
import {openSources, wantedBy} from './sources.js'

const OWNER_RIGHTS = 0o700

/** The open locations of a job. */
export interface Locations {
  sources: Source[]
  dest: Tree
  /** Whether DEST was there before this run. Unless this is a dry run, it is now. */
  destExisted: boolean
  backup?: Tree
  state: State
  overlaps: Overlaps
}

/** Connects to all of them, and changes nothing until they are known to go together. */
export async function openLocations(
  connections: Connections,
  job: Job,
  from: Location[],
  to: Location,
  recorder?: RunRecorder,
): Promise<Locations> {
  const {move, backupDir, checksum, ledger, dryRun = false, pagesOnly = false, allowEmpty = false} = job.options
  const removesFrom = move ? '--move cannot remove its files' : undefined
  connections.checkLocation(to, 'it cannot be DEST')
  if (backupDir !== undefined) connections.checkLocation(backupDir, 'it cannot be --backup-dir')
  for (const location of from) connections.checkLocation(location, removesFrom)
  const isNameless = (location: Location): boolean => typeof location !== 'string' && location.id === undefined
  if (isNameless(to)) throw usageError('a provider that is DEST needs an `id`, under which its ledger is kept')
  if (job.options.delete && from.some(isNameless)) {
    throw usageError('with `delete`, a provider that is a SOURCE needs an `id`, by which its files are known again')
  }

  const {tree: dest, root} = await connections.open(to, {role: 'destination'})
  const destExisted = root !== undefined
  const keepsNothing = dryRun || job.streams
  const state = new State(dest, {
    ledger,
    shard: job.shard,
    dryRun: keepsNothing,
    destExists: destExisted && !job.streams,
    signal: connections.signal,
    // Not called before the sources are open.
    describesDest: (other): Promise<boolean> => describesDest(sources, job, dest, other),
  })
  recorder?.keepIn(state)
  const sources = await openSources(connections, from, {...job, sourcesFrom: job.options.sourcesFrom}, (location) => {
    const address =
      typeof location === 'string' ? withoutPassword(location).replace(/\/\/[^/]*@|\/+$/g, '') : location.id
    return {
      pagesOnly,
      allowEmpty,
      willRead: !dryRun || Boolean(checksum),
      memo: state.memo(address, pagesOnly),
      stateDirectory: async () => (keepsNothing ? undefined : state.pathFor('source', address, pagesOnly)),
      // A joined file keeps members that this run does not look at, so they must be listed all the same.
      ...(job.layout.rule === 'concat' && {wants: wantedBy(new Filter(job.rules).lasting)}),
    }
  })
  for (const {tree} of sources) connections.checkLocation(tree.provider, removesFrom)
  connections.checkLocation(dest.provider, 'it cannot be DEST')
  const backup = backupDir === undefined ? undefined : (await connections.open(backupDir, {role: 'destination'})).tree
  const overlaps = new Overlaps(job, sources, dest, backup, state.dir)
  if (!destExisted && !dryRun) await createDest(dest, job, sources)
  return {sources, dest, destExisted, backup, state, overlaps}
}

/** A mirror's new DEST is no more open than its sources. */
async function createDest(dest: Tree, job: Job, sources: readonly Source[]): Promise<void> {
  const mirrored = job.layout.templateText === '{path}' ? sources.filter(({isFile}) => !isFile) : []
  const allowed = mirrored.reduce((mode, {root}) => mode & (root.mode || 0o777), 0o777) | OWNER_RIGHTS
  await dest
    .change((writer) => writer.makeDirectory(''))
    .catch((error: unknown) => Promise.reject(locationError(dest.label, error)))
  const asked = job.modes.directory
  if (!dest.writer.setAttributes || (asked === undefined && (allowed & 0o755) === 0o755)) return
  try {
    const {mode = 0o755} = (await dest.stat('')) ?? {}
    await dest.change((writer) => writer.setAttributes!('', {mode: asked ?? mode & allowed}))
  } catch {
    dest.noteOnce('root mode', `${dest.label} could not be made as private as its source.`)
  }
}

/** Whether DEST ignores letter case. It is asked for a name that it has, or else for a file made for the purpose. */
export async function foldsNames(dest: Tree, {options, shard}: Job): Promise<boolean> {
  if (dest.provider.foldsNames !== undefined || !dest.provider.stat) return dest.provider.foldsNames ?? false
  const answersTo = async (name: string): Promise<boolean> => (await dest.stat(name.toUpperCase())) !== undefined
  try {
    if (dest.can.readCheaply && (await dest.stat(STATE_DIRECTORY))) return await answersTo(STATE_DIRECTORY)
    const names = new Set((await dest.list('')).entries.map(({name}) => name))
    const sample = [...names].find((name) => /^[ -~]+$/.test(name) && !names.has(name.toUpperCase()))
    if (sample !== undefined) return await answersTo(sample)
    if (options.dryRun || options.inplace) return false
    const probe = temporaryName(shard?.label, 'f01d')
    await dest.change((writer) => writer.write(probe, (async function* () {})(), {offset: 0, size: 0}))
    return await answersTo(probe).finally(() => dest.remove(probe))
  } catch (error) {
    // Whatever is wrong with DEST will show again, with a better message.
    rethrowInterruption(error)
    return false
  }
}
