import {shortDigest} from '../../digest.js'
import {Shard} from '../../layout/shard.js'
import {getOrAdd} from '../../maps.js'
import {type LedgerFile, linesOf} from './files.js'
import {type InputFields, type LedgerRecord, type Origin, toRecord, toStamp} from './format.js'
import {labelOf, originId, shardTop} from './origins.js'

// Format 1 is a log of single records, with one file for each shard. It is only ever read.

interface OldOrigin {
  job: string
  source: string
  relative?: string
  rootTop: string
}

type OldLine =
  | [tag: 'origin', id: number, origin: OldOrigin]
  | [tag: LedgerRecord['kind'], output: string, wanted: string | null, settings: string, inputs: InputFields[]]
  | [tag: 'done', output: string, size: number | null, mtime: number | null, precision: number | null]
  | [tag: 'drop', output: string]

export interface OldLedger {
  origins: Origin[]
  /** By job and top-level source directory, so that no two shards share a group. */
  groups: {scheme: string; key: string; records: LedgerRecord[]}[]
  /** Files with lines that could not be read. */
  damaged: string[]
}

export function readFormat1(files: readonly LedgerFile[]): OldLedger {
  const origins = new Map<string, Origin>()
  const records = new Map<string, LedgerRecord>()
  /** The record that an unfulfilled claim replaced. DEST may still hold its output. */
  const replaced = new Map<string, LedgerRecord>()
  const topOfRecord = (record: LedgerRecord): string => shardTop(record, origins.get(record.inputs[0]!.origin))
  const damaged = new Set<string>()

  const replay = (line: OldLine, ids: string[]): void => {
    if (line[0] === 'origin') {
      const origin = toOrigin(line[2])
      origins.set((ids[line[1]] = origin.id), origin)
      return
    }
    const earlier = records.get(line[1])
    if (line[0] === 'done' || line[0] === 'drop') {
      replaced.delete(line[1])
      if (line[0] === 'drop') records.delete(line[1])
      else if (earlier) earlier.written = toStamp([line[2], line[3], line[4]])
      return
    }
    const inputs = line[4].map(([id, ...rest]): InputFields => [ids[Number(id)]!, ...rest])
    records.set(line[1], toRecord([line[0], line[1], line[2], line[3], inputs]))
    if (earlier?.written) replaced.set(line[1], earlier)
  }

  for (const file of files.toSorted((a, b) => generationOf(a) - generationOf(b))) {
    // A file overrides those of a lower generation, as far as its shard reaches.
    const reach = file.header?.shard && new Shard(file.header.shard)
    for (const map of [records, replaced]) {
      for (const [output, record] of map) if (reach?.takes(topOfRecord(record)) ?? true) map.delete(output)
    }
    const ids: string[] = []
    for (const {text} of linesOf({file, start: 0, end: file.size}, '[')) {
      try {
        replay(JSON.parse(text) as OldLine, ids)
      } catch {
        damaged.add(file.path)
      }
    }
  }

  const groups = new Map<string, OldLedger['groups'][number]>()
  for (const record of [...replaced.values(), ...records.values()]) {
    const [scheme, key] = [`1-${origins.get(record.inputs[0]!.origin)!.layout}`, topOfRecord(record)]
    getOrAdd(groups, `${scheme}/${key}`, () => ({scheme, key, records: []})).records.push(record)
  }
  return {origins: [...origins.values()], groups: [...groups.values()], damaged: [...damaged]}
}

function generationOf({header}: LedgerFile): number {
  return (header as {generation?: number}).generation ?? 0
}

function toOrigin({job, source, relative, rootTop}: OldOrigin): Origin {
  const digest = shortDigest(16, source)
  return {
    id: originId(job, digest),
    revision: 0,
    layout: job,
    source: digest,
    rootTop,
    label: labelOf(source),
    relative,
  }
}
