import fs from 'node:fs'
import path from 'node:path'
import {filesIn} from './workspace.js'

/** Throws if the output in `out` is wrong. */
export type Check = (out: string) => void

export function demand(holds: boolean, problem: string): void {
  if (!holds) throw new Error(problem)
}

/** The same files, byte for byte, and no others but those that `extra` matches. */
export function copyOf(source: string, extra?: RegExp): Check {
  return (out) => {
    const wanted = filesIn(source)
    const {length} = filesIn(out).filter((file) => !extra?.test(file))
    demand(length === wanted.length, `${length} files in place of ${wanted.length}`)
    for (const file of wanted) {
      demand(fs.readFileSync(path.join(source, file)).equals(fs.readFileSync(path.join(out, file))), `${file} differs`)
    }
  }
}

/** No file has been written since this call. */
export function unchangedSince(out: string): Check {
  const stamps = (): string[] => filesIn(out).map((file) => `${file} ${fs.statSync(path.join(out, file)).ctimeMs}`)
  const before = new Set(stamps())
  return () =>
    demand(
      stamps().every((stamp) => before.has(stamp)),
      'files were written again',
    )
}

/** Converters differ in what they keep, so a few pages may lack their phrase. */
const LEAST_SHARE_OF_PHRASES = 0.95

/** A text for every page, which holds the first plain phrase of a paragraph and is not the page itself. */
export function textOf(source: string): Check {
  const pages = filesIn(source).map((file) => {
    const html = fs.readFileSync(path.join(source, file), 'utf8')
    return {file: file.replace(/\.html$/, '.txt'), html, phrase: /<p>\s*((?:[A-Za-z]+ ){4})/.exec(html)?.[1]}
  })
  const phrases = pages.filter(({phrase}) => phrase).length
  return (out) => {
    let found = 0
    for (const {file, html, phrase} of pages) {
      const text = fs.readFileSync(path.join(out, file), 'utf8')
      demand(text !== html, `${file} is not converted`)
      if (phrase && text.replace(/\s+/g, ' ').includes(phrase)) found++
    }
    demand(found > 0 && found >= phrases * LEAST_SHARE_OF_PHRASES, `only ${found} of ${phrases} phrases were found`)
  }
}
