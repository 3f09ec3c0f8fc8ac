import {parentOf} from '../../paths.js'
import type {LedgerRecord} from '../ledger/format.js'
import {shownPath, type SourceFile} from '../source.js'
import {Deletions} from './deletions.js'
import type {DestEntry} from './dest-tree.js'
import {History} from './history.js'
import {Names} from './names.js'
import type {Deletion, Plan, Situation, Wish} from './types.js'
import {settleUnfinishedMoves} from './unfinished-moves.js'
import {missingMembers, Obstacles, verdictOn} from './verdict.js'
import {isCopy, placeInDest} from './wishes.js'

/** Decides every name and action. Pure: the same situation always gives the same plan. */
export function makePlan(whole: Situation, wholeHistory = new History(whole)): Plan {
  const {situation, delivered, released} = settleUnfinishedMoves(whole, wholeHistory)
  const history = situation === whole ? wholeHistory : new History(situation)
  let plan = planUntilSettled(situation, history, true)
  const {maxDelete = Infinity} = situation.job.options
  const count = [...plan.clear, ...plan.delete].filter(({type}) => type === 'file').length
  if (count > maxDelete) {
    plan = planUntilSettled(situation, history, false)
    plan.problems.push({
      path: '.',
      code: 'TOO_MANY_DELETES',
      message: `${count} files would be deleted, more than --max-delete ${maxDelete}, so none was`,
      hint: 'See them with --dry-run and no --max-delete.',
    })
  }
  return {...plan, wishes: situation.wishes, delivered, forget: plan.forget.concat(released)}
}

/** A file in DEST that was to move but was refused keeps its name after all, and that may refuse others. */
function planUntilSettled(situation: Situation, history: History, deletes: boolean): Plan {
  const stuck = new Set<SourceFile>()
  for (;;) {
    const plan = new Planner(situation, history, deletes, stuck).plan()
    const refused = [...plan.failed, ...plan.skipped].map(({file}) => file)
    const newlyStuck = refused.filter((file) => !stuck.has(file) && placeInDest(situation, file) !== undefined)
    if (newlyStuck.length === 0 || !situation.job.options.move) return plan
    for (const file of newlyStuck) stuck.add(file)
  }
}

class Planner {
  private readonly result: Plan = {
    write: [],
    compare: [],
    adopt: [],
    unchanged: [],
    wishes: [],
    paths: [],
    clear: [],
    delete: [],
    park: [],
    directories: new Map(),
    delivered: [],
    forget: [],
    failed: [],
    skipped: [],
    problems: [],
    notes: [],
  }
  private readonly names: Names
  private readonly obstacles: Obstacles
  /** By wish. */
  private readonly records: (LedgerRecord | undefined)[] = []
  /** Source files in DEST that will have moved away. */
  private readonly moving = new Map<DestEntry, SourceFile>()
  private readonly staying = new Set<Wish>()
  private readonly deletions: Deletions
  /** Could have been deleted, but an output has the name. */
  private readonly replaced = new Set<DestEntry>()

  constructor(
    private readonly situation: Situation,
    private readonly history: History,
    deletes: boolean,
    stuck: ReadonlySet<SourceFile>,
  ) {
    const leaves = (entry: DestEntry): boolean => this.deletions.candidates.has(entry) || this.moving.has(entry)
    this.names = new Names(situation, leaves)
    this.obstacles = new Obstacles(situation, leaves)
    if (situation.job.options.move) this.findMovesWithinDest(stuck)
    this.deletions = new Deletions(situation, history, this.keepEarlierNames(), deletes)
  }

  plan(): Plan {
    const {result, deletions} = this
    for (const {output, kind} of deletions.kept) if (kind !== 'directory') this.names.reserve(output)
    this.giveNewNames()
    this.situation.wishes.forEach((wish, index) => this.decide(wish, index))
    if (this.situation.job.plainMirror) this.mirrorDirectories()
    for (const [entry, deletion] of deletions.candidates) this.schedule(entry, deletion)
    for (const [{path}, file] of this.moving) {
      if (this.names.holderOf(path) || this.names.needsDirectory(path)) result.park.push(file)
    }
    const forget = deletions.forget.filter(({output}) => !result.directories.get(output)?.empty)
    return {
      ...result,
      forget,
      problems: [...result.problems, ...deletions.problems],
      notes: [...result.notes, ...deletions.notes],
    }
  }

  private findMovesWithinDest(stuck: ReadonlySet<SourceFile>): void {
    const {situation} = this
    situation.wishes.forEach((wish, index) => {
      for (const file of wish.files) {
        const place = placeInDest(situation, file)
        if (place === undefined) continue
        const entry = situation.dest.get(place)
        if (place === wish.wanted && isCopy(situation.job, wish)) {
          this.names.hold(place, wish)
          this.staying.add(wish)
          this.result.paths[index] = place
        } else if (stuck.has(file)) this.names.reserve(place)
        else if (entry && file.via !== 'directory') this.moving.set(entry, file)
      }
    })
  }

  /** A name once given stays with its source. Returns this job's other records. */
  private keepEarlierNames(): LedgerRecord[] {
    const {history, names, records, result} = this
    this.situation.wishes.forEach((wish, index) => {
      const record = this.staying.has(wish) ? undefined : history.recordFor(wish)
      records[index] = record && names.hold(record.output, wish) ? record : undefined
      result.paths[index] ??= records[index]?.output
    })
    const answered = new Set(records)
    return history.own.filter((record) => !answered.has(record))
  }

  /** Directories go first and numbers last, so that a file that is really called `a_1` keeps that name. */
  private giveNewNames(): void {
    const {job, wishes, sources} = this.situation
    const {names, result} = this
    const unnamed = [...wishes.keys()].filter((index) => result.paths[index] === undefined)
    if (job.layout.templateText === '{path}')
      for (const top of sources.flatMap(({otherTops}) => otherTops)) names.reserve(top)
    for (const index of unnamed) names.directoryFor(parentOf(wishes[index]!.wanted))
    for (const index of unnamed) result.paths[index] = names.claim(wishes[index]!)
    let avoided = 0
    for (const index of unnamed.filter((index) => result.paths[index] === undefined)) {
      const wish = wishes[index]!
      const wanted = names.placed(wish.wanted)
      const holder = names.holderOf(wanted)?.files[0]
      if (!holder && this.situation.dest.get(wanted)?.type === 'file' && !this.situation.records.has(wanted)) avoided++
      if (job.layout.rule === 'number' || job.layout.rule === 'concat') {
        result.paths[index] = names.claimNumbered(wish)
      } else {
        const message = `its name ${wanted} is taken${holder ? ` by ${shownPath(holder)}` : ''}`
        result[job.layout.rule === 'first' ? 'skipped' : 'failed'].push({
          file: wish.files[0]!,
          code: 'COLLISION',
          message,
        })
      }
    }
    if (avoided > 0 && !job.options.move) {
      const what = avoided === 1 ? '1 name was' : `${avoided} names were`
      result.notes.push(`${what} taken by files that this job did not write; --overwrite would have replaced them.`)
    }
  }

  private decide(wish: Wish, index: number): void {
    const {situation, history, result} = this
    const path = result.paths[index]
    if (path === undefined) return
    if (this.staying.has(wish)) return void result.unchanged.push(wish)
    const entry = situation.dest.get(path)
    const isReplaced = entry && entry.type !== 'directory' && !this.moving.has(entry) && !this.isClearedFor(entry, path)
    if (isReplaced && this.deletions.candidates.has(entry)) this.replaced.add(entry)
    const output = {
      path,
      wanted: wish.wanted,
      files: wish.files,
      existing: isReplaced ? entry : undefined,
      record: this.records[index],
    }
    const obstacle = this.obstacles.forFile(path) ?? missingMembers(output, situation, history)
    if (obstacle) {
      const {code, message, hint} = obstacle
      for (const file of wish.files) result.failed.push({file, code, message, hint})
      return
    }
    const verdict = verdictOn(output, situation, history)
    if (verdict === 'members changed') {
      const newcomers = history.newcomers(output.record!, output)
      result[newcomers ? 'compare' : 'write'].push({...output, newcomers})
    } else if (verdict === 'unchanged') result.unchanged.push(wish)
    else result[verdict].push(output)
  }

  /** A file that may be deleted is simply replaced by an output of the very same name, unless it came from elsewhere. */
  private isClearedFor(entry: DestEntry, path: string): boolean {
    const deletion = this.deletions.candidates.get(entry)
    return deletion !== undefined && (deletion.record !== undefined || entry.path.normalize() !== path.normalize())
  }

  private mirrorDirectories(): void {
    const {situation, names, result} = this
    const wanted = situation.sources.flatMap((source) =>
      [...source.directories.values()].map((directory) => ({source, directory})),
    )
    // Longest paths first, so that a directory is known to be needed by those below it.
    wanted.sort(
      (a, b) => b.directory.path.length - a.directory.path.length || (a.directory.path < b.directory.path ? -1 : 1),
    )
    for (const {source, directory} of wanted) {
      const {path} = directory
      const empty = !names.needsDirectory(path)
      if (result.directories.has(path) || (empty && (!directory.wanted || names.holderOf(path)))) continue
      const obstacle = this.obstacles.forDirectory(path)
      if (obstacle && empty)
        result.problems.push({path: source.show(path), code: obstacle.code, message: obstacle.message})
      if (obstacle) continue
      names.holdDirectory(path)
      const entry = situation.dest.get(path)
      result.directories.set(path, {
        source,
        directory,
        empty,
        existing: entry?.type === 'directory' ? entry : undefined,
      })
    }
  }

  private schedule(entry: DestEntry, deletion: Deletion): void {
    const {names, result} = this
    const {path, type} = deletion
    if (names.needsDirectory(path)) {
      if (type === 'file') result.clear.push(deletion)
      return
    }
    if (this.replaced.has(entry)) return
    let isInTheWay = false
    for (let at = path; at !== '' && !isInTheWay; at = parentOf(at)) isInTheWay = names.holderOf(at) !== undefined
    result[isInTheWay ? 'clear' : 'delete'].push(deletion)
  }
}
