import {TreeferryError} from '../errors.js'
import {extensionOf, nameOf, parentOf, stemOf, topOf} from '../paths.js'

/** A file as a template sees it. */
export interface Subject {
  /** Below its source, with the ending that conversion gives it. */
  path: string
  /** Below its source, as it is there. */
  original: string
  source: string
  mtime?: number
  captures?: RegExpExecArray | null
}

export type Field = (subject: Subject) => string

export const FIELDS = new Map<string, Field>([
  ['path', ({path}) => path],
  ['name', ({path}) => nameOf(path)],
  ['dir', ({path}) => parentOf(path)],
  ['top', ({path, source}) => topOf(path) ?? source],
  ['parent', ({path, source}) => nameOf(parentOf(path)) || source],
  ['stem', ({path}) => stemOf(nameOf(path))],
  ['ext', ({path}) => extensionOf(nameOf(path))],
  ['source', ({source}) => source],
  ['original', ({original}) => original],
  ['mtime', timeField('YYYY-MM-DD')],
])

/** Directories `from` up to but not including `to`; negative numbers count from the end. */
export function directoriesField(from: number | undefined, to: number | undefined): Field {
  return ({path}) => path.split('/').slice(0, -1).slice(from, to).join('/')
}

export function directoryField(index: number): Field {
  return ({path}) => path.split('/').slice(0, -1).at(index) ?? ''
}

export function captureField(group: string): Field {
  return ({captures}) => (/^\d/.test(group) ? captures?.[Number(group)] : captures?.groups?.[group]) ?? ''
}

/** Where each token stands in an ISO time. */
const TIME_TOKENS: Record<string, [number, number]> = {
  YYYY: [0, 4],
  YY: [2, 4],
  MM: [5, 7],
  DD: [8, 10],
  HH: [11, 13],
  mm: [14, 16],
  ss: [17, 19],
}

export const TIME_TOKEN = /YYYY|YY|MM|DD|HH|mm|ss/g

export function timeField(format: string): Field {
  return ({mtime}) => {
    if (mtime === undefined) throw new TreeferryError('UNSUPPORTED', 'the source gives no time for {mtime}')
    const iso = new Date(mtime).toISOString()
    return format.replace(TIME_TOKEN, (token) => iso.slice(...TIME_TOKENS[token]!))
  }
}
