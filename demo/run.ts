// Serves the example sites over FTP on loopback, and pulls them into text with the real command.
import {spawn} from 'node:child_process'
import {once} from 'node:events'
import fs from 'node:fs'
import path from 'node:path'
import {startFtpServer} from '../test/support/ftp-server.js'

const OUTPUT = 'demo-output'
const repository = path.resolve(import.meta.dirname, '..')
const output = path.join(repository, OUTPUT)

async function treeferry(...args: string[]): Promise<void> {
  console.log(`\n$ treeferry ${args.join(' ')}`)
  const child = spawn(process.execPath, ['bin/run.js', ...args], {cwd: repository, stdio: 'inherit'})
  const [code] = (await once(child, 'close')) as [number | null]
  if (code !== 0) throw new Error(`treeferry ended with ${code}`)
}

function showTexts(): void {
  const names = fs.readdirSync(output, {recursive: true, encoding: 'utf8'}).filter((name) => name.endsWith('.txt'))
  for (const name of names.sort()) {
    console.log(`\n--- ${path.join(OUTPUT, name)}\n${fs.readFileSync(path.join(output, name), 'utf8').trimEnd()}`)
  }
}

fs.rmSync(output, {recursive: true, force: true})
const server = await startFtpServer({
  root: path.join(import.meta.dirname, 'sites'),
  without: ['STOR', 'APPE', 'DELE', 'MKD', 'RMD', 'RNFR', 'MFMT', 'SITE'],
})
try {
  console.log(`Serving demo/sites at ${server.url}`)
  await treeferry('ls', server.url)
  await treeferry('text', server.url, OUTPUT, '--layout', 'by-top')
  showTexts()
  console.log('\nA second run finds nothing to do:')
  await treeferry('text', server.url, OUTPUT, '--layout', 'by-top')
} finally {
  await server.close()
}
