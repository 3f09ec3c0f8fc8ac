import type {Location, RemoveOptions, SyncOptions, SyncResult} from '../api.js'
import {usageError} from '../errors.js'
import {OWN_IGNORE_FILE} from '../own-names.js'
import {joinPath, nameOf} from '../paths.js'
import type {Listing} from '../providers/provider.js'
import {Connections} from './open/connections.js'
import {type Job, prepareJob} from './open/job.js'
import {placeIn, placeOfFile} from './open/overlaps.js'
import {openSources} from './open/sources.js'
import type {Deletion} from './plan/types.js'
import {Backup} from './remove/backup.js'
import {Gate} from './remove/gate.js'
import {Pruner} from './remove/prune.js'
import {withLog} from './report/log-file.js'
import type {Reporter} from './report/reporter.js'
import {Summary} from './report/summary.js'
import type {Source} from './scan/source.js'
import {filesOf, Walker} from './scan/walker.js'
import {scanWhole} from './scan/whole-scan.js'
import {Directories} from './write/directories.js'

/** An unset shell variable, an empty file or an exception to no exclusion must not pass for a filter. */
function hasFilter({rules, options}: Job): boolean {
  const {minSize, minDepth = 0, maxSize, maxDepth, newerThan, olderThan, filesFrom, match} = options
  const hasBound = [maxSize, maxDepth, newerThan, olderThan, filesFrom].some((bound) => bound !== undefined)
  const hasPattern = rules.include.length > 0 || rules.exclude.some((pattern) => !pattern.startsWith('!'))
  return hasBound || hasPattern || minDepth > 1 || Boolean(minSize || match)
}

/** Removes what the filters take from `source`, through the gate that every deletion passes. No link is followed. */
export function remove(source: Location, options: RemoveOptions = {}): Promise<SyncResult> {
  return withLog({command: 'rm', sources: [source]}, options, (all) =>
    Connections.run(all, (connections) => removeFrom(source, all, all.backupDir !== options.backupDir, connections)),
  )
}

async function removeFrom(
  location: Location,
  options: SyncOptions,
  hasDatedBackups: boolean,
  connections: Connections,
): Promise<SyncResult> {
  const {reporter, signal} = connections
  const {backupDir, dryRun = false} = options
  const job = await prepareJob({...options, delete: true})
  if (!hasFilter(job)) {
    throw usageError(
      'rm needs a filter, such as --include or --older-than',
      "Give a directory as SOURCE, and a name or a pattern with --include. '*' takes every file.",
    )
  }
  connections.checkLocation(location, 'nothing can be removed from it')
  if (backupDir !== undefined) connections.checkLocation(backupDir, 'it cannot be --backup-dir')
  const source = (await openSources(connections, [location], job, () => ({willRead: backupDir !== undefined})))[0]!
  const {tree} = source
  connections.checkLocation(tree.provider, 'nothing can be removed from it')
  if (source.isFile) throw usageError(`${tree.label} is a file`, 'Give its directory, and its name with --include.')
  const backups = backupDir === undefined ? undefined : (await connections.open(backupDir, {role: 'destination'})).tree
  if (backups && (backups.writer.commit || placeIn(backups, tree) !== undefined)) {
    throw usageError('--backup-dir cannot be an archive, SOURCE or a directory above it')
  }

  const deletions = await propose(source, job, backups && placeIn(tree, backups), hasDatedBackups, reporter)
  const summary = new Summary([source], reporter, dryRun)
  const directories = new Directories(tree, job, signal)
  const backup = backups && new Backup(tree, backups)
  const shared = {job, dest: tree, reporter}
  const gate = new Gate({...shared, backup, placesInDest: [], sourceOf: () => source, directories, summary})
  const pruner = new Pruner({...shared, gate, keeps: (dir) => !source.filter.takesDirectory(dir), signal})
  gate.open(deletions)
  await pruner.prune(deletions)
  gate.explain(deletions.filter(({path}) => !pruner.gone.has(path)))
  if (!dryRun && pruner.gone.size > 0) await tree.writer.commit?.()
  return summary.result()
}

function undated(path: string): string {
  return path.replace(/\d/g, '0')
}

/** `backups` is their place in the source. If it has a date, those of other dates are left alone too. */
async function propose(
  source: Source,
  job: Job,
  backups: string | undefined,
  isDated: boolean,
  reporter: Reporter,
): Promise<Deletion[]> {
  const {tree, filter} = source
  const {ignoreFile = [], filesFrom, logFile, minSize, maxSize, newerThan, olderThan} = job.options
  const ownFiles = [...ignoreFile, filesFrom, logFile].map((file) => placeOfFile(tree, file))
  const avoid = new Set([...ownFiles, backups].filter((place) => place !== undefined))
  // The filters judge a link as they would a file, by its own name, size and time.
  const links = new Set<string>()
  const list = async (dir: string): Promise<Required<Listing>> => {
    const {entries, problems} = await tree.list(dir)
    for (const {name, type} of entries) {
      const path = joinPath(dir, name)
      if (type === 'link') links.add(path)
      if (isDated && backups && type === 'directory' && undated(path) === undated(backups)) avoid.add(path)
    }
    return {entries: entries.map((entry) => (entry.type === 'link' ? {...entry, type: 'file'} : entry)), problems}
  }
  const walker = new Walker(source, {list, avoid, shard: job.shard}, reporter)
  const listings = await scanWhole([walker], job.shard, reporter)

  const deletions: Deletion[] = []
  for (const file of filesOf(listings)) {
    const {path, size, mtime} = file
    const isUnknown =
      (size === undefined && (minSize ?? maxSize) !== undefined) || (mtime === undefined && (newerThan ?? olderThan))
    const entry = {...file, name: nameOf(path), type: links.has(path) ? ('link' as const) : file.type}
    if (isUnknown) reporter.skip({path, code: 'UNSUPPORTED', message: 'kept, since its size or time is not known'})
    else if (entry.name !== OWN_IGNORE_FILE) deletions.push({path, type: 'file', entry, sources: [source]})
  }
  for (const {path} of deletions.length > 0 ? listings.map(({directory}) => directory) : []) {
    if (path !== '' && filter.takesDirectory(path)) deletions.push({path, type: 'directory', sources: [source]})
  }
  return deletions
}
