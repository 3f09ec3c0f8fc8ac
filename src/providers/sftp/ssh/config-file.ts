import fs from 'node:fs'
import path from 'node:path'
import {usageError} from '../../../errors.js'
import {expandHome, inSshDirectory, matchesPatterns, readUserFile} from './user-files.js'

const MAX_INCLUDE_DEPTH = 16
const DIRECTIVE = /^\s*(\w+)(?:\s*=\s*|\s+)(.*?)\s*$/
const WORD = /#.*|(?:"[^"]*"|'[^']*'|\\ |\S)+/g

/** For each lower-case keyword, the arguments of every line that applies, in order. The first one counts. */
export type Settings = Map<string, string[][]>

export interface Subject {
  host: string
  user?: string
  localUser: string
}

function wordsOf(text: string): string[] {
  const words = (text.match(WORD) ?? []).filter((word) => word[0] !== '#')
  return words.map((word) => word.replace(/"([^"]*)"|'([^']*)'|\\( )/g, '$1$2$3'))
}

function includedFiles(pattern: string): string[] {
  const full = inSshDirectory(expandHome(pattern))
  if (!/[*?]/.test(full)) return [full]
  return includedFiles(path.dirname(full)).flatMap((dir) => {
    if (!fs.statSync(dir, {throwIfNoEntry: false})?.isDirectory()) return []
    const wanted = path.basename(full)
    const fits = (name: string): boolean => (name[0] !== '.' || wanted[0] === '.') && matchesPatterns([wanted], name)
    const names = fs.readdirSync(dir).filter(fits)
    return names.sort().map((name) => path.join(dir, name))
  })
}

/** A criterion that would need a program run, such as `exec`, never matches. */
function meetsCriteria(words: string[], {host, user, localUser}: Subject, settings: Settings): boolean {
  const facts = new Map([
    ['host', settings.get('hostname')?.[0]?.[0]?.replaceAll('%h', host) ?? host],
    ['originalhost', host],
    ['user', user ?? settings.get('user')?.[0]?.[0] ?? localUser],
    ['localuser', localUser],
  ])
  for (let at = 0; at < words.length; at++) {
    const negated = words[at]![0] === '!'
    const criterion = words[at]!.slice(Number(negated)).toLowerCase()
    const fact = facts.get(criterion)
    if (fact === undefined && criterion !== 'all' && criterion !== 'final') return false
    const met = fact === undefined || matchesPatterns(words[++at]?.split(',') ?? [], fact)
    if (met === negated) return false
  }
  return true
}

/**
 * What ~/.ssh/config says about a host. Not the ssh-config package: that ignores `Include`, lets `?` match nothing,
 * and gives up on the whole file over one line that it cannot read.
 */
export function readSettings(subject: Subject): Settings {
  const settings: Settings = new Map()
  const read = (file: string, depth: number): void => {
    if (depth > MAX_INCLUDE_DEPTH) throw usageError(`${file} is included in a circle`)
    let applies = true
    for (const line of readUserFile(file)?.split('\n') ?? []) {
      const [, name = '', rest = ''] = DIRECTIVE.exec(line) ?? []
      const keyword = name.toLowerCase()
      const words = wordsOf(rest)
      if (keyword === 'host') applies = matchesPatterns(words, subject.host)
      else if (keyword === 'match') applies = meetsCriteria(words, subject, settings)
      else if (!applies || words.length === 0) continue
      else if (keyword === 'include') for (const included of words.flatMap(includedFiles)) read(included, depth + 1)
      else settings.set(keyword, [...(settings.get(keyword) ?? []), words])
    }
  }
  read(inSshDirectory('config'), 0)
  return settings
}
