import {createRequire} from 'node:module'
import {htmlToMarkdown} from 'mdream'
import {convertEachPage} from './each-page.mjs'

// mdream falls back to WebAssembly without a word, which would flatter us.
if (!Object.keys(createRequire(import.meta.url).cache).some((file) => file.endsWith('.node'))) {
  throw new Error("mdream's native build is not what was loaded")
}

const options = {format: process.argv[4]}
convertEachPage((html) => htmlToMarkdown(html, options))
