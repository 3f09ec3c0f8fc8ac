import {distance} from 'fastest-levenshtein'
import {type TreeferryError, usageError} from '../errors.js'

/** Shows `text` with a mark under the character at `at`. */
export function syntaxError(flag: string, text: string, at: number, problem: string, hint?: string): TreeferryError {
  return usageError(`${flag}: ${problem}\n  ${text}\n  ${' '.repeat(at)}^`, hint)
}

export function suggest(word: string, known: readonly string[], show = (name: string): string => name): string {
  const gap = (name: string): number => distance(word.toLowerCase(), name) - (word.includes(name) ? 2 : 0)
  const nearest = known.reduce((best, name) => (gap(name) < gap(best) ? name : best))
  return `Did you mean ${show(nearest)}? The choices are ${known.map(show).join(', ')}.`
}

/** The engine's message names no place, so this finds the usual culprits: brackets and stray repeats. */
function placeOfMistake(source: string): number {
  const open: number[] = []
  for (const {0: token, index} of source.matchAll(/\\.|\[(?:\\.|[^\]\\])*\]|\(\??|./gs)) {
    if (token[0] === '(') open.push(index)
    else if (token === '[' || token === '\\' || (token === ')' && open.pop() === undefined)) return index
    else if ('*+'.includes(token) && /(?:^|(?<!\\)[(|*+])$/.test(source.slice(0, index))) return index
  }
  return open.at(-1) ?? 0
}

/** JavaScript's syntax, plus a leading `(?i)` to ignore case. Calls `refuse` with the reason and its place. */
export function compileRegex(text: string, flags: string, refuse: (problem: string, at: number) => Error): RegExp {
  const source = text.replace(/^\(\?i\)/, '')
  const allFlags = source === text ? `s${flags}` : `is${flags}`
  let reason = ''
  // Unicode mode keeps emoji whole but refuses harmless escapes such as \_, so it is only tried first.
  for (const mode of ['u', '']) {
    try {
      return new RegExp(source, allFlags + mode)
    } catch (error) {
      reason = (error as Error).message.split(': ').at(-1)!.toLowerCase()
    }
  }
  throw refuse(`not a regular expression (${reason})`, text.length - source.length + placeOfMistake(source))
}
