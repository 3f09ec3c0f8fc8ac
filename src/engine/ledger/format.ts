import {TreeferryError} from '../../errors.js'
import {isSafeOutputPath} from '../../layout/safe-names.js'
import type {Stamp} from '../../providers/facts.js'

// The lines of a ledger, as docs/ledger.md describes them.

export const LEDGER_VERSION = 1

export interface Header {
  treeferry: 'ledger'
  version: number
  /** A file overrides those of a lower generation, as far as its shard reaches. */
  generation: number
  shard?: {index: number; count: number}
}

/** One source of one job. */
export interface Origin {
  job: string
  source: string
  /** From DEST, when both are local, so that the two can be moved together. */
  relative?: string
  /** The name that decides the shard of the source's own files. */
  rootTop: string
}

export interface Input extends Stamp {
  origin: Origin
  path: string
  mode?: number
}

export interface LedgerRecord {
  output: string
  /** What the layout asked for, before collisions. */
  wanted: string
  /** A `move` is a file on its way to becoming the user's own. */
  kind: 'file' | 'move' | 'directory'
  /** A digest of the conversion settings; empty for a copy. */
  settings: string
  readonly inputs: readonly Input[]
  /** The output as stored. Absent while the name is only claimed. */
  written?: Stamp
}

/** A record that is its own one input. Most are, and a large ledger then takes a fifth less memory. */
class SingleRecord implements LedgerRecord, Input {
  readonly output: string
  readonly wanted: string
  readonly kind: LedgerRecord['kind']
  readonly settings: string
  written?: Stamp
  readonly origin: Origin
  readonly path: string
  readonly size?: number
  readonly mtime?: number
  readonly mtimePrecision?: number
  readonly version?: string
  readonly mode?: number

  constructor({output, wanted, kind, settings, inputs}: LedgerRecord) {
    const input = inputs[0]!
    this.output = output
    this.wanted = wanted
    this.kind = kind
    this.settings = settings
    this.origin = input.origin
    this.path = input.path
    this.size = input.size
    this.mtime = input.mtime
    this.mtimePrecision = input.mtimePrecision
    this.version = input.version
    this.mode = input.mode
  }

  get inputs(): Input[] {
    return [this]
  }
}

type Maybe<T> = T | null | undefined
type StampFields = [size?: Maybe<number>, mtime?: Maybe<number>, precision?: Maybe<number>]
type InputFields = [origin: number, path: string, ...StampFields, version?: Maybe<string>, mode?: Maybe<number>]

export type LedgerLine =
  | [tag: 'origin', id: number, origin: Origin]
  | [tag: LedgerRecord['kind'], output: string, wanted: string | null, settings: string, inputs: InputFields[]]
  | [tag: 'done', output: string, ...StampFields]
  | [tag: 'drop', output: string]

/** Undefined for anything that is not a header. Throws for a version that this release would misread. */
export function parseHeader(file: string, text: string): Header | undefined {
  let header: Partial<Header> | null
  try {
    header = JSON.parse(text) as Partial<Header> | null
  } catch {
    return undefined
  }
  if (Number(header?.version) > LEDGER_VERSION) {
    throw new TreeferryError(
      'BAD_LEDGER',
      `${file} has ledger format version ${header?.version}, newer than the ${LEDGER_VERSION} that this treeferry reads`,
      {hint: 'Upgrade treeferry. Nothing was changed.'},
    )
  }
  return header?.treeferry === 'ledger' && Number.isInteger(header.generation) ? (header as Header) : undefined
}

export function claimLine(record: LedgerRecord, idOf: (origin: Origin) => number): LedgerLine {
  const inputs = record.inputs.map(({origin, path, size, mtime, mtimePrecision, version, mode}): InputFields => [
    idOf(origin),
    path,
    size,
    mtime,
    mtimePrecision,
    version,
    mode,
  ])
  return [record.kind, record.output, record.wanted === record.output ? null : record.wanted, record.settings, inputs]
}

export function doneLine(output: string, {size, mtime, mtimePrecision}: Stamp): LedgerLine {
  return ['done', output, size, mtime, mtimePrecision]
}

/** Throws if the line is not one of ours. */
export function applyLine(line: LedgerLine, records: Map<string, LedgerRecord>, origins: readonly Origin[]): void {
  if (line[0] === 'done') {
    const record = records.get(line[1])
    if (record)
      record.written = {size: line[2] ?? undefined, mtime: line[3] ?? undefined, mtimePrecision: line[4] ?? undefined}
  } else if (line[0] === 'drop') {
    records.delete(line[1])
  } else if (line[0] === 'file' || line[0] === 'move' || line[0] === 'directory') {
    const [kind, output, wanted, settings, fields] = line
    if (typeof output !== 'string' || typeof (wanted ?? '') !== 'string' || fields.length === 0)
      throw new TypeError('not a record')
    if (!isSafeOutputPath(output)) throw new TypeError('not a path below DEST')
    const inputs = fields.map((input) => toInput(input, origins, output))
    const record = {output, wanted: wanted ?? output, kind, settings, inputs}
    records.set(output, inputs.length === 1 ? new SingleRecord(record) : record)
  } else {
    throw new TypeError('not a ledger line')
  }
}

function toInput(fields: InputFields, origins: readonly Origin[], output: string): Input {
  const origin = origins[fields[0]]
  if (!origin || typeof fields[1] !== 'string') throw new TypeError('not an input')
  return {
    origin,
    // One string for both, where they are equal, saves a third of a mirror's names.
    path: fields[1] === output ? output : fields[1],
    size: fields[2] ?? undefined,
    mtime: fields[3] ?? undefined,
    mtimePrecision: fields[4] ?? undefined,
    version: fields[5] ?? undefined,
    mode: fields[6] ?? undefined,
  }
}
