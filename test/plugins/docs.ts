import fs from 'node:fs'
import path from 'node:path'
import {repository} from '../support/files.js'

/** The page of docs/ from `words` on. */
export function docAfter(page: string, words: string): string {
  const text = fs.readFileSync(path.join(repository, 'docs', page), 'utf8')
  if (!text.includes(words)) throw new Error(`${page} does not say "${words}"`)
  return text.slice(text.indexOf(words))
}

/** The first block of code after `words`. */
export function codeAfter(page: string, words: string): string {
  return /```\w+\n(.*?)```/s.exec(docAfter(page, words))![1]
}

/** Makes `import 'treeferry'` in `dir` find the built package. */
export function linkPackage(dir: string): string {
  fs.mkdirSync(path.join(dir, 'node_modules'))
  fs.symlinkSync(repository, path.join(dir, 'node_modules/treeferry'))
  return dir
}
