import fs from 'node:fs'
import path from 'node:path'

/** The script that a user of a converter would write: SOURCE/a.html becomes DEST/a.txt. Without SOURCE it does nothing. */
export function convertEachPage(convert) {
  const [source, dest] = process.argv.slice(2)
  for (const file of source ? fs.readdirSync(source, {recursive: true}) : []) {
    if (!file.endsWith('.html')) continue
    const target = path.join(dest, file.replace(/\.html$/, '.txt'))
    fs.mkdirSync(path.dirname(target), {recursive: true})
    fs.writeFileSync(target, convert(fs.readFileSync(path.join(source, file), 'utf8')))
  }
}
