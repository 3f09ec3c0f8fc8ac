import {rethrowInterruption} from '../../errors.js'
import {compareStamps, sameTime, sizesDiffer} from '../../providers/facts.js'
import type {Tree} from '../../providers/tree.js'
import type {LedgerRecord} from '../ledger/format.js'
import type {Ledger} from '../ledger/ledger.js'
import {settingsOf} from '../plan/targets.js'
import type {Output} from '../plan/types.js'
import {fileFinder, Finder} from '../scan/finder.js'
import type {Source, SourceFile} from '../scan/source.js'
import {OutputContent} from '../write/content.js'
import {Converter} from '../write/converter.js'
import type {Job} from './job.js'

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

/** Whether this file gives the output that DEST has for that record. Undefined where that cannot be tried. */
async function reproduces(
  file: SourceFile,
  record: LedgerRecord,
  converter: Converter,
  dest: Tree,
): Promise<boolean | undefined> {
  const {job} = converter
  const {output: path, wanted, inputs, settings} = record
  // Reading a file updates its facts, so it gets a copy of them.
  const output: Output = {path, wanted, files: [{...file}], action: 'compare'}
  // Markdown and corpora depend on other pages and on the address, and a program may have effects of its own.
  const {convert, format, dropRepeated} = job.options
  const isRepeatable = convert !== 'markdown' && !job.program && !format && !dropRepeated
  if (inputs.length > 1 || !isRepeatable || settings !== settingsOf(job, output)) return undefined
  return new OutputContent(output, converter, job.layout).equals(dest, {type: 'file', path}).catch(() => undefined)
}

/** A file that cannot be examined counts as absent. */
export async function likenessOf(
  source: Source,
  origin: string,
  {job, dest, ledger, signal}: {job: Job; dest: Tree; ledger: Ledger; signal: AbortSignal},
): Promise<Likeness> {
  const find = fileFinder(source, job)
  const records = sampleRecords(ledger, (id) => id === origin)
  const sample = spread(records.flatMap((record) => spread(record.inputs).map((input) => ({record, input}))))
  const likeness = {sampled: sample.length, present: 0, equal: 0, untouched: 0}
  const converter = new Converter({job, trees: [dest], signal})
  try {
    for (const {record, input} of sample) {
      const file = await find(input.path).catch(rethrowInterruption)
      if (!file) continue
      likeness.present++
      if (sizesDiffer(input, file)) continue
      if (!((await reproduces(file, record, converter, dest)) ?? compareStamps(input, file) === 'same')) continue
      likeness.equal++
      if (sameTime(input, file)) likeness.untouched++
    }
  } finally {
    await converter.close()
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
