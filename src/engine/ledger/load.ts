import fs from 'node:fs'
import path from 'node:path'
import {StringDecoder} from 'node:string_decoder'
import {breathe} from '../../concurrency.js'
import {Shard, shardsOverlap} from '../../layout/shard.js'
import {topOf} from '../../paths.js'
import {applyLine, type Header, type LedgerLine, type LedgerRecord, type Origin, parseHeader} from './format.js'

const LEDGER_NAME = /^ledger(?:-\d+of\d+)?\.jsonl$/
const CHUNK_BYTES = 64 * 1024

export interface LedgerFile {
  path: string
  header: Header
  /** By their number in this file. */
  origins: Origin[]
  lines: number
  /** It ends with a whole line and has none that cannot be read. */
  sound: boolean
}

export interface LoadedLedger {
  records: Map<string, LedgerRecord>
  origins: Origin[]
  /** Oldest first. */
  files: LedgerFile[]
  /** Files with more wrong than a torn last line. */
  damaged: string[]
}

export function shardHolds(shard: Shard | undefined, {inputs, kind}: LedgerRecord): boolean {
  if (!shard) return true
  const {origin, path} = inputs[0]!
  return shard.takes(topOf(path) ?? (kind === 'directory' ? path : origin.rootTop))
}

/** Whole lines in batches. Returns what follows the last line end. */
function* linesIn(file: string): Generator<string[], string> {
  const fd = fs.openSync(file, 'r')
  try {
    const [chunk, decoder] = [Buffer.allocUnsafe(CHUNK_BYTES), new StringDecoder()]
    let rest = ''
    for (let count = fs.readSync(fd, chunk); count > 0; count = fs.readSync(fd, chunk)) {
      const lines = decoder.write(chunk.subarray(0, count)).split('\n')
      lines[0] = rest + lines[0]!
      rest = lines.pop()!
      if (lines.length > 0) yield lines
    }
    return rest
  } finally {
    fs.closeSync(fd)
  }
}

function headerOf(file: string): Header | undefined {
  for (const [first] of linesIn(file)) return parseHeader(file, first!)
}

export function ledgerFilesIn(dir: string): string[] {
  const entries = fs.existsSync(dir) ? fs.readdirSync(dir, {withFileTypes: true}) : []
  return entries.filter((entry) => entry.isFile() && LEDGER_NAME.test(entry.name)).map(({name}) => path.join(dir, name))
}

/** Reads what concerns `shard`, or everything without one. Changes nothing. */
export async function loadLedger(dir: string, shard: Shard | undefined): Promise<LoadedLedger> {
  const ledger: LoadedLedger = {records: new Map(), origins: [], files: [], damaged: []}
  for (const file of ledgerFilesIn(dir)) {
    const header = headerOf(file)
    if (header) ledger.files.push({path: file, header, origins: [], lines: 0, sound: true})
    else ledger.damaged.push(file)
  }
  ledger.files.sort((a, b) => a.header.generation - b.header.generation)
  const known = new Map<string, Origin>()
  for (const file of ledger.files.filter(({header}) => shardsOverlap(header.shard, shard))) {
    const reach = file.header.shard && new Shard(file.header.shard)
    for (const [output, record] of ledger.records) if (shardHolds(reach, record)) ledger.records.delete(output)
    if ((await replay(file, ledger.records, known)) > 0) ledger.damaged.push(file.path)
  }
  ledger.origins = [...known.values()]
  return ledger
}

/** Returns how many whole lines could not be read. */
async function replay(
  file: LedgerFile,
  records: Map<string, LedgerRecord>,
  known: Map<string, Origin>,
): Promise<number> {
  let unreadable = 0
  const batches = linesIn(file.path)
  for (let batch = batches.next(); ; batch = batches.next()) {
    if (batch.done) {
      file.sound = batch.value === '' && unreadable === 0
      return unreadable
    }
    for (const text of batch.value) {
      if (file.lines++ === 0) continue
      try {
        const line = JSON.parse(text) as LedgerLine
        if (line[0] === 'origin') file.origins[line[1]] = intern(known, line[2])
        else applyLine(line, records, file.origins)
      } catch {
        unreadable++
      }
    }
    await breathe()
  }
}

function intern(known: Map<string, Origin>, origin: Origin): Origin {
  const key = `${origin.job} ${origin.source}`
  if (!known.has(key)) known.set(key, origin)
  return known.get(key)!
}
