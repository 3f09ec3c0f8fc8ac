import fs from 'node:fs'
import os from 'node:os'
import path from 'node:path'
import {onTestFinished} from 'vitest'

export const repository = path.resolve(import.meta.dirname, '../..')

/** A public data set beside the checkout, or undefined when it is absent. */
export function sharedData(name: string): string | undefined {
  const dir = path.join(repository, '../shared/data', name)
  if (fs.existsSync(dir)) return dir
  console.warn(`Skipping the tests that need ../shared/data/${name}: it is absent.`)
}

/** A fresh directory holding `files`, removed when the test ends. */
export function scratch(files: Record<string, string | Uint8Array> = {}): string {
  const dir = fs.realpathSync(fs.mkdtempSync(path.join(os.tmpdir(), 'treeferry-test-')))
  onTestFinished(() => fs.rmSync(dir, {recursive: true, force: true}))
  writeTree(dir, files)
  return dir
}

/** A name that ends in "/" is an empty directory. */
export function writeTree(root: string, files: Record<string, string | Uint8Array>): void {
  for (const [name, content] of Object.entries(files)) {
    const file = path.join(root, name)
    fs.mkdirSync(name.endsWith('/') ? file : path.dirname(file), {recursive: true})
    if (!name.endsWith('/')) fs.writeFileSync(file, content)
  }
}

/** Every file below `root` but the ledger; a link reads as "-> target". */
export function readTree(root: string, encoding: BufferEncoding = 'utf8'): Record<string, string> {
  const files: [string, string][] = []
  const visit = (dir: string) => {
    for (const entry of fs.readdirSync(path.join(root, dir), {withFileTypes: true})) {
      const name = path.posix.join(dir, entry.name)
      if (entry.isSymbolicLink()) files.push([name, `-> ${fs.readlinkSync(path.join(root, name))}`])
      else if (entry.isFile()) files.push([name, fs.readFileSync(path.join(root, name), encoding)])
      else if (entry.isDirectory() && entry.name !== '.treeferry') visit(name)
    }
  }
  if (fs.existsSync(root)) visit('')
  return Object.fromEntries(files)
}
