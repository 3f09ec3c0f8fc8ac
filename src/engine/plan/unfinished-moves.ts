import {compareStamps} from '../../providers/facts.js'
import type {Input, LedgerRecord} from '../ledger/format.js'
import type {SourceFile} from '../scan/source.js'
import {goneFrom} from './deletions.js'
import {isIntact} from './history.js'
import {placeInDest, settingsOf} from './targets.js'
import type {Output, PlanInput} from './types.js'

interface ResolvedMoves {
  /** What is left to plan. */
  rest: PlanInput
  /** Safely in DEST; only the sources remain to be removed. */
  delivered: Output[]
  /** Their outputs are the user's own now. */
  released: LedgerRecord[]
}

/** Takes out of the plan what a move that was cut short had already done, so that a rerun ends as it would have. */
export function resolveUnfinishedMoves(input: PlanInput): ResolvedMoves {
  const {job, dest, targets, history} = input
  const arrived = history.own.filter(({kind, output}) => kind === 'move' && dest.get(output))
  if (arrived.length === 0) return {rest: input, delivered: [], released: []}

  // In a move within DEST, an output that has arrived shows up in the scan, and must not move on.
  const outputs = new Set(arrived.map(({output}) => output))
  const settled = new Set<SourceFile>()
  const remaining = new Map<string, SourceFile>()
  for (const file of targets.flatMap(({files}) => files)) {
    const place = placeInDest(input.placesInDest, file)
    if (place !== undefined && outputs.has(place)) settled.add(file)
    else remaining.set(`${file.source.index}/${file.path}`, file)
  }

  const keyOf = (one: Input): string => `${history.sourceOf(one)?.index}/${one.path}`
  const isGone = goneFrom(input.group)
  const joined = new Set(job.layout.rule === 'concat' ? targets.map(({wanted, whole}) => whole ?? wanted) : [])
  const delivered: Output[] = []
  const released: LedgerRecord[] = []
  for (const record of arrived) {
    const existing = dest.get(record.output)!
    const files = record.inputs.flatMap((one) => {
      const file = remaining.get(keyOf(one))
      return file && compareStamps(one, file) === 'same' ? [file] : []
    })
    // With every source still there, the output stays the job's own, and can be made again under its name.
    if (files.length === record.inputs.length && !(record.written && job.options.move)) continue
    // A source that this run does not look at may still be waiting to go, and only a move takes a missing one for moved.
    // But a joined file may be the only copy of a member, and so is never made again from others.
    const isUnseen = (one: Input): boolean =>
      !remaining.has(keyOf(one)) && !(job.options.move && isGone(history.sourceOf(one), one.path))
    if (record.inputs.every(isUnseen) && !joined.has(record.whole ?? record.wanted)) continue
    released.push(record)
    if (files.length === 0 || !isIntact(record, existing)) continue
    const {move, deleteExtra, overwrite} = job.options
    const output = {path: record.output, wanted: record.wanted, files, existing, record}
    // A run without `--move` would double the members that are left, unless the joined file may go or is out of date.
    if (!move && (deleteExtra || overwrite || record.settings !== settingsOf(job, output))) continue
    delivered.push({...output, action: move ? 'delivered' : 'unchanged'})
    for (const file of files) settled.add(file)
  }

  const left = targets.map((target) => ({...target, files: target.files.filter((file) => !settled.has(file))}))
  const rest = {...input, history: history.without(released), targets: left.filter(({files}) => files.length > 0)}
  const unfinished = new Set(delivered.map(({record}) => record))
  return {rest, delivered, released: released.filter((record) => !unfinished.has(record))}
}
