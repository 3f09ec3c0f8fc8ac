import {decodeHTML} from 'entities/decode'
import {AMPERSAND, CR, HASH, LF, SEMICOLON, SPACE, TAB, isDigit, isLetter, isSpace} from '../html/ascii.js'
import type {WhiteSpace} from './style.js'

const NBSP_LEAD = 0xc2
const NBSP_TRAIL = 0xa0
const MAX_REMEMBERED_REFERENCES = 4096
const decodedReferences = new Map<string, Buffer>()

/** Collects UTF-8 text. No line ends in blanks, and outside `pre` no two blank lines follow each other. */
export class TextWriter {
  private out: Buffer
  private length = 0
  /** Line breaks that blocks ask for. Neighbouring requests merge, and count only if something follows. */
  private wantedBreaks = 0
  private wantsSpace = false
  /** At the start of a line, cell or inline block, where white space shows nothing. */
  private atEdge = true

  constructor(expectedLength: number) {
    this.out = Buffer.allocUnsafe(expectedLength)
  }

  /** Marks the edge of a block, with the number of line breaks that it needs. */
  edge(breaks: number): void {
    if (breaks > this.wantedBreaks) this.wantedBreaks = breaks
    this.wantsSpace = false
    this.atEdge = true
  }

  enterInlineBlock(): void {
    if (this.wantsSpace) this.settle()
    this.edge(0)
  }

  leaveInlineBlock(): void {
    this.wantsSpace = false
    this.atEdge = this.wantedBreaks > 0 || this.length === 0 || isSpace(this.out[this.length - 1]!)
  }

  tab(): void {
    this.edge(0)
    this.put(TAB)
    this.edge(0)
  }

  lineBreak(preformatted: boolean): void {
    this.edge(0)
    this.settle()
    this.endLine(preformatted)
  }

  text(bytes: Buffer, start: number, end: number, whiteSpace: WhiteSpace, literal: boolean): void {
    for (let at = start; at < end;) {
      const byte = bytes[at]!
      if (isSpace(byte)) {
        if (whiteSpace === 'normal') this.wantsSpace = !this.atEdge
        else if (byte !== CR || bytes[at + 1] !== LF) this.keptSpace(byte, whiteSpace)
        at++
      } else if (byte === AMPERSAND && !literal) {
        at = this.reference(bytes, at, end, whiteSpace)
      } else if (byte === NBSP_LEAD && bytes[at + 1] === NBSP_TRAIL) {
        this.put(SPACE)
        at += 2
      } else if (byte === 0) {
        at++
      } else {
        at = this.words(bytes, at, end)
      }
    }
  }

  /** The text, with one final line break unless it is empty. */
  finish(): Buffer {
    while (this.length > 0 && isSpace(this.out[this.length - 1]!)) this.length--
    this.endLine(false)
    return this.out.subarray(0, this.length)
  }

  /** Copies up to the next byte that needs a decision. Most of a page's text passes through this loop. */
  private words(bytes: Buffer, start: number, end: number): number {
    this.settle()
    this.reserve(end - start)
    const {out} = this
    let {length} = this
    let at = start
    out[length++] = bytes[at++]!
    for (; at < end; at++) {
      const byte = bytes[at]!
      if (byte <= SPACE ? byte !== SPACE || !(at + 1 < end && isPlain(bytes[at + 1]!)) : !isPlain(byte)) break
      out[length++] = byte
    }
    this.length = length
    this.atEdge = false
    return at
  }

  private keptSpace(byte: number, whiteSpace: WhiteSpace): void {
    if (byte === LF || byte === CR) this.lineBreak(true)
    else if (whiteSpace === 'pre') this.put(byte)
    else this.wantsSpace = !this.atEdge
  }

  /** Writes what may be a character reference, and gives its end. */
  private reference(bytes: Buffer, start: number, limit: number, whiteSpace: WhiteSpace): number {
    let end = start + 1
    if (end < limit && bytes[end] === HASH) end++
    while (end < limit && (isLetter(bytes[end]!) || isDigit(bytes[end]!))) end++
    if (end < limit && bytes[end] === SEMICOLON) end++
    const decoded = decodeReference(bytes.toString('latin1', start, end))
    this.text(decoded, 0, decoded.length, whiteSpace, true)
    return end
  }

  private put(byte: number): void {
    this.settle()
    this.reserve(1)
    this.out[this.length++] = byte
    this.atEdge = false
  }

  /** Writes the breaks or the space that were waiting for something to follow. */
  private settle(): void {
    for (; this.wantedBreaks > 0; this.wantedBreaks--) this.endLine(false)
    if (!this.wantsSpace) return
    this.wantsSpace = false
    this.reserve(1)
    this.out[this.length++] = SPACE
  }

  private endLine(preformatted: boolean): void {
    this.reserve(1)
    const {out} = this
    while (this.length > 0 && out[this.length - 1] !== LF && isSpace(out[this.length - 1]!)) this.length--
    const {length} = this
    if (length === 0 || (!preformatted && out[length - 1] === LF && out[length - 2] === LF)) return
    out[this.length++] = LF
  }

  private reserve(count: number): void {
    if (this.length + count <= this.out.length) return
    const larger = Buffer.allocUnsafe((this.length + count) * 2)
    this.out.copy(larger, 0, 0, this.length)
    this.out = larger
  }
}

function isPlain(byte: number): boolean {
  return byte > SPACE && byte !== AMPERSAND && byte !== NBSP_LEAD
}

function decodeReference(reference: string): Buffer {
  let decoded = decodedReferences.get(reference)
  if (!decoded) {
    decoded = Buffer.from(decodeHTML(reference))
    if (decodedReferences.size >= MAX_REMEMBERED_REFERENCES) decodedReferences.clear()
    if (reference.length <= 12) decodedReferences.set(reference, decoded)
  }
  return decoded
}
