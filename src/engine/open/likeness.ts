import {rethrowInterruption} from '../../errors.js'
import {compareStamps, sameTime, sizesDiffer} from '../../providers/facts.js'
import type {Facts} from '../../providers/provider.js'
import type {Tree} from '../../providers/tree.js'
import type {LedgerRecord} from '../ledger/format.js'
import type {Ledger} from '../ledger/ledger.js'
import {Finder} from '../scan/finder.js'
import type {Source} from '../scan/source.js'

const SAMPLE_SIZE = 16

/** Of a sample of the files that an earlier job read, how many a source has. */
export interface Likeness {
  sampled: number
  /** Under the same path. */
  present: number
  /** And with the same content. */
  equal: number
  /** And with the same time. */
  untouched: number
}

/** Whether this file gives the output of that record. Undefined where that cannot be tried. */
export type Reproduces = (record: LedgerRecord, source: Source, facts: Facts) => Promise<boolean | undefined>

function spread<T>(items: readonly T[]): T[] {
  const count = Math.min(items.length, SAMPLE_SIZE)
  return Array.from({length: count}, (_, n) => items[Math.floor((n * items.length) / count)]!)
}

/** The same whatever the order in which the groups were written. */
function sampleRecords(ledger: Ledger, isWanted: (origin: string) => boolean): LedgerRecord[] {
  const sections = [...ledger.sections()].filter(({origins}) => origins.some(isWanted))
  const isUsable = ({written, inputs}: LedgerRecord): boolean => Boolean(written) && isWanted(inputs[0]!.origin)
  const some = spread(sections.sort((a, b) => (a.group < b.group ? -1 : 1)))
  return spread(some.flatMap((section) => spread(ledger.read(section).filter(isUsable))))
}

export async function likenessOf(
  source: Source,
  origin: string,
  ledger: Ledger,
  reproduces: Reproduces,
): Promise<Likeness> {
  const finder = new Finder(source.tree)
  const records = sampleRecords(ledger, (id) => id === origin)
  const sample = spread(records.flatMap((record) => spread(record.inputs).map((input) => ({record, input}))))
  const likeness = {sampled: sample.length, present: 0, equal: 0, untouched: 0}
  for (const {record, input} of sample) {
    const ownFacts = input.path === source.name ? source.root : undefined
    const facts = source.isFile ? ownFacts : await finder.find(input.path).catch(rethrowInterruption)
    if (facts?.type !== 'file') continue
    likeness.present++
    if (sizesDiffer(input, facts)) continue
    if (!((await reproduces(record, source, facts)) ?? compareStamps(input, facts) === 'same')) continue
    likeness.equal++
    if (sameTime(input, facts)) likeness.untouched++
  }
  return likeness
}

/** Whether DEST holds most of a sample of the outputs of these origins, as they were written. */
export async function holdsOutputs(dest: Tree, ledger: Ledger, origins: ReadonlySet<string>): Promise<boolean> {
  const finder = new Finder(dest)
  const sample = sampleRecords(ledger, (id) => origins.has(id))
  let intact = 0
  for (const {output, written} of sample) {
    const facts = await finder.find(output).catch(rethrowInterruption)
    if (facts && compareStamps(written!, facts) === 'same') intact++
  }
  return intact > sample.length / 2
}
