import {parseDosRow, parseOs2Row} from './dos.js'
import {parseEplfRow, parseMlsdRow} from './facts.js'
import type {Row, RowParser} from './row.js'
import {parseUnixRow} from './unix.js'
import {parseVmsRow, VMS_HEADING, VMS_NAME_ALONE} from './vms.js'

export type ListingVerb = 'MLSD' | 'LIST' | 'NLST'

/** Every line of a listing is in one of these, or is a heading, a total or blank. */
export interface ParsedListing {
  /** With "." and "..", if the server lists them. */
  rows: Row[]
  unread: string[]
  /** Error messages that were sent in place of rows. */
  complaints: string[]
}

/** No name is this long, and the limit bounds the work for one line. */
const MAX_LINE_BYTES = 16_384
const TOTAL =
  /^(total[et]?|totaal|insgesamt|gesamt|razem|celkem|summa|toplam|[\x80-\xff][^ ]*):? +-?\d[\d.,]*[KMGT]? *$/i
const HEADING = /^ *$|^\.:$|^ *Volume (in drive|Serial Number) |^ *Directory of |^ +\d+ (File|Dir)\(s\) /
const COMPLAINT =
  /: (permission denied|no such file or directory|cannot |input\/output error|operation not permitted)|^(\. unreadable|-a not found)$/i

const hasFacts: RowParser = (line) => (/^ ?[\w.-]+=/.test(line) ? parseMlsdRow(line) : undefined)
const LIST_PARSERS = [parseUnixRow, parseDosRow, parseEplfRow, parseVmsRow, parseOs2Row, hasFacts]

function parseName(line: string): Row {
  const name = line.replace(/^\.\/(?=.)/, '')
  return /[^/]\/$/.test(name) ? {name: name.slice(0, -1), type: 'directory'} : {name}
}

function parseRow(line: string, verb: ListingVerb, now: number): Row | undefined {
  if (line.length > MAX_LINE_BYTES) return undefined
  if (verb === 'NLST') return parseName(line)
  for (const parse of LIST_PARSERS) {
    const row = parse(line, now)
    if (row) return row
  }
  return verb === 'MLSD' ? parseMlsdRow(line) : undefined
}

function isHeading(line: string): boolean {
  return TOTAL.test(line) || HEADING.test(line) || VMS_HEADING.test(line)
}

/** Where rows end in CRLF, a bare LF is part of a name, unless a row follows it. */
function splitLines(text: string, startsRow: (line: string) => boolean): string[] {
  if (!text.includes('\r\n')) return text.split(text.includes('\n') || !text.endsWith('\r') ? '\n' : '\r')
  return text.split('\r\n').flatMap((line) => {
    if (!line.includes('\n')) return line
    const lines: string[] = []
    for (const piece of line.split('\n')) {
      const isNew = lines.length === 0 || startsRow(piece) || isHeading(lines.at(-1)!)
      lines.push(isNew ? piece : `${lines.pop()}\n${piece}`)
    }
    return lines
  })
}

/** Each line is read by itself, in whichever format fits it. `text` is bytes, held as a Latin-1 string. */
export function parseListing(text: string, verb: ListingVerb, now = Date.now()): ParsedListing {
  const listing: ParsedListing = {rows: [], unread: [], complaints: []}
  const lines = splitLines(text, (line) => verb !== 'NLST' && parseRow(line, verb, now) !== undefined)
  for (let n = 0; n < lines.length; n++) {
    let line = lines[n]!
    if (verb === 'LIST' && VMS_NAME_ALONE.test(line) && /^[ \t]/.test(lines[n + 1] ?? '')) line += lines[++n]
    if (line === '' || (verb === 'LIST' && isHeading(line))) continue
    const isComplaint = COMPLAINT.test(line) && (verb !== 'NLST' || /^([^ ]*(ls|ftpd)[^ ]*:|-a:?|\.:?) /.test(line))
    const row = isComplaint && verb === 'NLST' ? undefined : parseRow(line, verb, now)
    if (row) listing.rows.push(row)
    else (isComplaint ? listing.complaints : listing.unread).push(line)
  }
  return listing
}
