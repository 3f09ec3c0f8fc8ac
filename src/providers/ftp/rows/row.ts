import type {Facts} from '../../provider.js'

export interface Reading {
  name: string
  target?: string
}

/** One entry as a listing gives it. Names are bytes, held as Latin-1 strings. */
export interface Row extends Reading, Partial<Pick<Facts, 'type' | 'size' | 'mtime' | 'mtimePrecision' | 'mode'>> {
  /** The time is in UTC and has its seconds, so MDTM would add nothing. */
  exactTime?: boolean
  /** Set if the name is a guess: the other ways to read the row. */
  otherReadings?: Reading[]
  /** The same for two names of one thing. */
  unique?: string
}

/** Undefined if the line is not in this parser's format. `now` dates a row that has no year. */
export type RowParser = (line: string, now: number) => Row | undefined

/** A size in digits, which may be grouped as in 1,024 or 1.024. */
export function parseSize(text: string | undefined): number | undefined {
  if (text === undefined || !/^(\d+|\d{1,3}([,.']\d{3})+)$/.test(text)) return undefined
  const size = Number(text.replace(/\D/g, ''))
  return Number.isSafeInteger(size) ? size : undefined
}

/** For a name of which any number of leading spaces may be padding. `padding` is the likeliest number. */
export function withPadding(text: string, padding: number): Pick<Row, 'name' | 'otherReadings'> {
  const spaces = Math.min(text.search(/[^ ]|$/), text.length - 1, 64)
  const names = Array.from({length: spaces + 1}, (_, n) => text.slice(n))
  const [name] = names.splice(Math.min(padding, spaces), 1) as [string]
  return names.length === 0 ? {name} : {name, otherReadings: names.map((other) => ({name: other}))}
}
