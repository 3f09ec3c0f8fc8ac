import fs from 'node:fs'
import path from 'node:path'
import {createFile} from '../../providers/local/whole-file.js'
import {flushToDisk} from '../../providers/local/writer.js'
import {type Header, parseHeader} from './format.js'

export const LEDGER_NAME = /^ledger(?:-[\da-z-]+)?\.jsonl$/
const CHUNK_BYTES = 1024 * 1024
const HEADER_BYTES = 512
const NEWLINE = 0x0a

/** An open file of a ledger. It can still be read after another shard has replaced it. */
export interface LedgerFile {
  path: string
  fd: number
  size: number
  /** Undefined if the first line is not one. */
  header?: Header
}

/** A stretch of a file, in bytes. */
export interface Extent {
  file: LedgerFile
  start: number
  end: number
}

export function ledgerNamesIn(dir: string): string[] {
  const entries = fs.existsSync(dir) ? fs.readdirSync(dir, {withFileTypes: true}) : []
  return entries.filter((entry) => entry.isFile() && LEDGER_NAME.test(entry.name)).map(({name}) => name)
}

/** Throws BAD_LEDGER if any has a newer format. */
export function openLedgerFiles(dir: string): LedgerFile[] {
  const files: LedgerFile[] = []
  try {
    for (const name of ledgerNamesIn(dir)) {
      const fd = fs.openSync(path.join(dir, name), 'r')
      const file: LedgerFile = {path: path.join(dir, name), fd, size: fs.fstatSync(fd).size}
      files.push(file)
      const [first = ''] = readExtent({file, start: 0, end: HEADER_BYTES}).toString().split('\n')
      file.header = parseHeader(file.path, first)
    }
    return files
  } catch (error) {
    closeFiles(files)
    // A migration has just removed a file of the old format.
    if ((error as NodeJS.ErrnoException).code === 'ENOENT') return openLedgerFiles(dir)
    throw error
  }
}

export function closeFiles(files: readonly LedgerFile[]): void {
  for (const {fd} of files) fs.closeSync(fd)
}

function readExtent({file, start, end}: Extent): Buffer {
  const bytes = Buffer.allocUnsafe(end - start)
  let length = 0
  for (let count = 1; count > 0 && length < bytes.length; length += count) {
    count = fs.readSync(file.fd, bytes, length, bytes.length - length, start + length)
  }
  return bytes.subarray(0, length)
}

export function* chunksOf({file, start, end}: Extent): Generator<Buffer> {
  for (let at = start; at < end; at += CHUNK_BYTES)
    yield readExtent({file, start: at, end: Math.min(at + CHUNK_BYTES, end)})
}

/** The whole lines of an extent that begin with `opening`, each with its place. Other lines are never decoded. */
export function* linesOf({file, start, end}: Extent, opening: '{' | '['): Generator<Extent & {text: string}> {
  const marker = Buffer.from(`\n${opening}`)
  let buffer = Buffer.allocUnsafe(Math.min(end - start + 1, CHUNK_BYTES))
  // The buffer holds `length` bytes from `offset` on. An imagined line end comes before the first line.
  let [offset, length] = [start - 1, buffer.writeUInt8(NEWLINE)]
  while (offset + length < end) {
    if (length === buffer.length) buffer = Buffer.concat([buffer], 2 * length)
    const count = fs.readSync(file.fd, buffer, length, Math.min(buffer.length, end - offset) - length, offset + length)
    if (count === 0) return
    const bytes = buffer.subarray(0, length + count)
    let at = bytes.indexOf(marker)
    while (at >= 0) {
      const stop = bytes.indexOf(NEWLINE, at + 1)
      if (stop < 0) break
      yield {file, start: offset + at + 1, end: offset + stop + 1, text: bytes.toString('utf8', at + 1, stop)}
      at = bytes.indexOf(marker, stop)
    }
    const used = at < 0 ? bytes.length - 1 : at
    length = bytes.copy(buffer, 0, used)
    offset += used
  }
}

/** Replaces `target` whole or not at all, in a way that survives a power cut. */
export async function replaceFile(target: string, pieces: Iterable<string | Buffer>): Promise<void> {
  const temporary = `${target}.new`
  const fd = createFile(temporary, undefined)
  try {
    let [held, length] = [[] as Buffer[], 0]
    for (const piece of pieces) {
      held.push(typeof piece === 'string' ? Buffer.from(piece) : piece)
      if ((length += piece.length) < CHUNK_BYTES) continue
      fs.writeFileSync(fd, Buffer.concat(held))
      ;[held, length] = [[], 0]
    }
    fs.writeFileSync(fd, Buffer.concat(held))
    fs.fdatasyncSync(fd)
    fs.renameSync(temporary, target)
  } catch (error) {
    fs.rmSync(temporary, {force: true})
    throw error
  } finally {
    fs.closeSync(fd)
  }
  await flushToDisk(path.dirname(target))
}
