import {covers, parentOf} from '../../paths.js'
import type {LedgerRecord} from '../ledger/format.js'
import type {DestEntry} from '../scan/dest-listing.js'
import {shownPath, type SourceFile} from '../scan/source.js'
import {actionFor} from './action.js'
import {Deletions} from './deletions.js'
import {isIntact} from './history.js'
import {Names} from './names.js'
import {Obstacles} from './obstacles.js'
import {isCopy, placeInDest, settingsOf} from './targets.js'
import type {Deletion, MirroredDirectory, Output, Plan, PlanInput, Refusal, DestDirectory, Target} from './types.js'
import {resolveUnfinishedMoves} from './unfinished-moves.js'

/** Decides every name and action of one group. Pure: the same input always gives the same plan. */
export function makePlan(whole: PlanInput): Plan {
  const {rest, delivered, released} = resolveUnfinishedMoves(whole)
  // A file in DEST that was to move but was refused keeps its name after all, and that may refuse others.
  const stuck = new Set<Refusal['file']>()
  for (;;) {
    const plan = new Planner(rest, stuck).plan()
    const refused = [...plan.failed, ...plan.skipped].map(({file}) => file)
    const newlyStuck = refused.filter(
      (file) => !stuck.has(file) && rest.placesInDest[file.source.index] !== undefined && file.type,
    )
    if (newlyStuck.length === 0) {
      return {...plan, outputs: plan.outputs.concat(delivered), obsolete: plan.obsolete.concat(released)}
    }
    for (const file of newlyStuck) stuck.add(file)
  }
}

class Planner {
  private readonly names: Names
  private readonly obstacles: Obstacles
  private readonly deletions: Deletions
  /** These two are by target. A path stays undefined where the target is refused. */
  private readonly paths: (string | undefined)[] = []
  private readonly records: (LedgerRecord | undefined)[] = []
  /** Source files in DEST that will have moved away, and targets that are where they belong already. */
  private readonly moving = new Map<DestEntry, SourceFile>()
  private readonly staying = new Set<Target>()
  private readonly failed: Refusal[] = []
  private readonly skipped: Refusal[] = []
  /** For a record of a file that is gone: the first new target that DEST cannot tell from that file. */
  private renamed?: Map<LedgerRecord, number>
  private avoided = 0

  constructor(
    private readonly input: PlanInput,
    stuck: ReadonlySet<Refusal['file']>,
  ) {
    const leaves = (entry: DestEntry): boolean => this.deletions.candidates.has(entry) || this.moving.has(entry)
    this.names = new Names(input, leaves)
    this.obstacles = new Obstacles(input, leaves)
    if (input.job.options.move) this.findMovesWithinDest(stuck)
    this.deletions = new Deletions(input, this.keepEarlierNames())
  }

  plan(): Plan {
    const {input, names, deletions} = this
    const kept = deletions.kept.filter((record) => !this.passToRenamedFile(record))
    for (const {output, kind} of kept) if (kind !== 'directory') names.reserve(output)
    const childDirs = this.placeChildren()
    this.giveNewNames()
    const outputs = input.targets.flatMap((target, index) => this.decide(target, index) ?? [])
    const directories = input.job.plainMirror ? this.mirrorDirectories() : []
    const {scheduled, blocked} = this.schedule(new Set(outputs.map(({existing}) => existing)))
    const waits = (path: string): boolean => input.destDir.waits || covers(blocked, input.dest.key(path))
    for (const output of outputs) if (waits(output.path)) output.waitsFor = 'name'
    const isFilled = new Set(directories.filter(({isEmpty}) => !isEmpty).map(({path}) => path))
    const filled = input.history.own.filter(({kind, output}) => kind === 'directory' && isFilled.has(output))
    const inTheWay = [...this.moving].filter(([{path}]) => names.holderOf(path) || names.needsDirectory(path))
    return {
      outputs,
      childDirs,
      directories: directories.map((directory) => ({...directory, waits: waits(directory.path)})),
      deletions: scheduled.concat(deletions.emptiedEarlier),
      setAside: inTheWay.map(([, file]) => file),
      kept,
      obsolete: deletions.obsolete.concat(filled),
      failed: this.failed,
      skipped: this.skipped,
      avoided: this.avoided,
      notes: deletions.notes,
    }
  }

  private findMovesWithinDest(stuck: ReadonlySet<Refusal['file']>): void {
    const {job, targets, dest, placesInDest} = this.input
    for (const [index, target] of targets.entries()) {
      for (const file of target.files) {
        const place = placeInDest(placesInDest, file)
        if (place === undefined) continue
        const entry = dest.get(place)
        if (place === target.wanted && isCopy(job, target)) {
          this.names.hold(place, target)
          this.staying.add(target)
          this.paths[index] = place
        } else if (stuck.has(file)) this.names.reserve(place)
        else if (entry && file.via !== 'directory') this.moving.set(entry, file)
      }
    }
  }

  /** A name once given stays with its source. Returns this job's records that no file or directory matches. */
  private keepEarlierNames(): LedgerRecord[] {
    const {targets, history, group} = this.input
    const {names, records, paths} = this
    for (const [index, target] of targets.entries()) {
      const record = this.staying.has(target) ? undefined : history.recordFor(target.wanted, target.files)
      records[index] = record && names.hold(record.output, target) ? record : undefined
      paths[index] ??= records[index]?.output
    }
    const matched = new Set(records)
    const listed = new Set(group.listings.map(({directory}) => directory.path))
    const isMatched = (record: LedgerRecord): boolean =>
      record.kind === 'directory'
        ? this.input.job.plainMirror && listed.has(record.inputs[0]!.path)
        : matched.has(record)
    return history.own.filter((record) => !isMatched(record))
  }

  /** A file that was renamed in a way that DEST cannot tell, as by letter case alone, goes on with its old output. */
  private passToRenamedFile(record: LedgerRecord): boolean {
    const {history, dest, targets} = this.input
    const input = record.inputs[0]!
    if (dest.key('A') === 'A' || !this.deletions.isGone(history.sourceOf(input), input.path)) return false
    this.renamed ??= new Map(
      [...targets.keys()]
        .filter((n) => this.paths[n] === undefined)
        .flatMap((n) => history.recordsAlike(targets[n]!.wanted, targets[n]!.files).map((one) => [one, n] as const))
        .reverse(),
    )
    const index = this.renamed.get(record)
    if (index === undefined || this.paths[index] !== undefined || !this.names.hold(record.output, targets[index]!))
      return false
    ;[this.paths[index], this.records[index]] = [record.output, record]
    return true
  }

  /** Directories get their names before files do. */
  private placeChildren(): DestDirectory[] {
    const {group, destDir, dest} = this.input
    for (const place of group.childKind === 'file' ? [] : group.otherShards) this.names.reserve(place)
    if (group.childKind !== 'file')
      return group.children.map(({place}) => this.obstacles.directoryAt(this.names.directoryFor(place)))
    const shared = {...this.obstacles.directoryAt(destDir.path), shared: {dest, neighbours: group.present}}
    return group.children.map(() => shared)
  }

  /** Numbers go last, so that a file that is really called `a_1` keeps that name. */
  private giveNewNames(): void {
    const {job, targets, dest, history, recordedElsewhere} = this.input
    const {names, paths} = this
    const unnamed = [...targets.keys()].filter((index) => paths[index] === undefined)
    for (const index of unnamed) names.directoryFor(parentOf(targets[index]!.wanted))
    for (const index of unnamed) paths[index] = names.claim(targets[index]!)
    for (const index of unnamed.filter((index) => paths[index] === undefined)) {
      const target = targets[index]!
      const wanted = names.placed(target.wanted)
      const holder = names.holderOf(wanted)?.files[0]
      if (!holder && dest.get(wanted)?.type === 'file' && !history.records.has(wanted) && !recordedElsewhere(wanted))
        this.avoided++
      if (job.layout.rule === 'number' || job.layout.rule === 'concat') paths[index] = names.claimNumbered(target)
      else {
        const message = `its name ${wanted} is taken${holder ? ` by ${shownPath(holder)}` : ''}`
        this[job.layout.rule === 'first' ? 'skipped' : 'failed'].push({
          file: target.files[0]!,
          code: 'COLLISION',
          message,
        })
      }
    }
  }

  private decide(target: Target, index: number): Output | undefined {
    const {job, dest, history, recordedElsewhere} = this.input
    const {wanted, whole, files} = target
    const [path, record] = [this.paths[index], this.records[index]]
    if (path === undefined) return undefined
    if (this.staying.has(target)) return {path, wanted, files, action: 'unchanged'}
    const obstacle = this.obstacles.forFile(path)
    if (obstacle) {
      const {code, message, hint} = obstacle
      for (const file of files) this.failed.push({file, code, message, hint})
      return undefined
    }
    const entry = dest.get(path)
    const deletion = entry && this.deletions.candidates.get(entry)
    // Where names differ in spelling alone, a rename may or may not replace the old file, so that one goes first.
    const isRespelt = deletion && entry.path.normalize() !== path.normalize()
    const existing = entry?.type === 'directory' || isRespelt || this.moving.has(entry!) ? undefined : entry
    const output: Output = {path, wanted, whole, files, existing, record, action: 'write'}
    if (existing && deletion && (deletion.record || !this.names.mayReplace(target, existing))) {
      output.takesOver = deletion
      output.waitsFor = 'name'
      if (deletion.record) return output
    } else if (existing && !record) {
      const other = history.records.get(existing.path)
      output.recordedBy = other && !this.isOwn(other) ? true : recordedElsewhere(existing.path)
    }
    output.action = actionFor(output, this.input)
    if (job.layout.rule !== 'concat' || output.action === 'unchanged') return output
    // While the old parts must stay, new ones would double their members.
    const supersedes = this.deletions.superseded.get(dest.key(whole ?? wanted))
    if (supersedes) return {...output, supersedes, waitsFor: output.waitsFor ?? 'members'}
    if (!record || !existing) return output
    if (history.inputsBesides(record, files).length > 0) return {...output, waitsFor: 'members'}
    const isOtherwiseRight =
      output.action === 'write' && isIntact(record, existing) && record.settings === settingsOf(job, output)
    const newcomers = isOtherwiseRight && !job.options.move ? history.newcomers(record, files) : undefined
    return newcomers ? {...output, action: 'compare', newcomers} : output
  }

  private isOwn(record: LedgerRecord): boolean {
    return record.inputs.some((input) => this.input.history.sourceOf(input))
  }

  private mirrorDirectories(): Omit<MirroredDirectory, 'waits'>[] {
    const {group, destDir, dest} = this.input
    const {names} = this
    const mirrored = new Map<string, Omit<MirroredDirectory, 'waits'>>()
    // Longest paths first, so that a directory is known to be needed by those below it.
    const listings = group.listings.filter(({directory}) => directory.path !== '')
    for (const {source, directory} of listings.sort((a, b) => b.directory.path.length - a.directory.path.length)) {
      const path = group.kind === 'directory' ? destDir.path : directory.path
      const isEmpty = !names.needsDirectory(path)
      if (mirrored.has(path) || (isEmpty && (!source.filter.takesDirectory(directory.path) || names.holderOf(path))))
        continue
      const obstacle = this.obstacles.forDirectory(path)
      if (obstacle && isEmpty)
        this.failed.push({file: {source, path: directory.path}, code: obstacle.code, message: obstacle.message})
      if (obstacle) continue
      names.holdDirectory(path)
      const entry = path === destDir.path ? destDir.entry : dest.get(path)
      mirrored.set(path, {path, source, directory, isEmpty, existing: entry?.type === 'directory' ? entry : undefined})
    }
    return [...mirrored.values()]
  }

  /** Also gives the keys of the names that a deletion must free. `replaced` are the entries that outputs take over. */
  private schedule(replaced: ReadonlySet<DestEntry | undefined>): {scheduled: Deletion[]; blocked: Set<string>} {
    const {names} = this
    const scheduled: Deletion[] = []
    const blocked = new Set<string>()
    for (const [entry, deletion] of this.deletions.candidates) {
      const {path, type} = deletion
      const isNeeded = names.needsDirectory(path)
      if (replaced.has(entry) || (isNeeded && type === 'directory')) continue
      let held = path
      while (held !== '' && !isNeeded && !names.holderOf(held)) held = parentOf(held)
      if (held !== '') blocked.add(this.input.dest.key(held))
      scheduled.push(held === '' ? deletion : {...deletion, blocks: true})
    }
    return {scheduled, blocked}
  }
}
