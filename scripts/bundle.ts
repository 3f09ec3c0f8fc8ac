import fs from 'node:fs'
import path from 'node:path'
import {build} from 'esbuild'

/** The files that package.json, bin/run.js or a worker thread names. */
const ENTRY_POINTS = [
  'index',
  'testing/index',
  'terminal/main',
  'terminal/oclif/help',
  'commands/index',
  'convert/worker',
  'engine/seal/worker',
]

/**
 * The libraries that nearly every run and worker loads: from node_modules they double the cost of a one-page run.
 * They stay among the dependencies, where `npm audit` sees them.
 */
const INLINED = ['@exodus/bytes', 'entities', 'fastest-levenshtein', 'ignore']

function licenceOf(root: string, name: string): string {
  const dir = path.join(root, 'node_modules', name)
  const file = fs.readdirSync(dir).find((entry) => /^licen[cs]e/i.test(entry))!
  return `# ${name}\n\n${fs.readFileSync(path.join(dir, file), 'utf8').trim()}\n`
}

/** Compiles src into a few files in dist, because Node is slow to load many. What src imports lazily stays lazy. */
export async function bundle(root: string): Promise<void> {
  const {dependencies} = JSON.parse(fs.readFileSync(path.join(root, 'package.json'), 'utf8')) as {dependencies: object}
  fs.rmSync(path.join(root, 'dist'), {recursive: true, force: true})
  await build({
    absWorkingDir: root,
    entryPoints: ENTRY_POINTS.map((name) => `src/${name}.ts`),
    external: Object.keys(dependencies).filter((name) => !INLINED.includes(name)),
    outdir: 'dist',
    chunkNames: 'chunks/[name]-[hash]',
    bundle: true,
    splitting: true,
    format: 'esm',
    platform: 'node',
    target: 'node20',
  })
  fs.writeFileSync(path.join(root, 'dist/LICENSES.md'), INLINED.map((name) => licenceOf(root, name)).join('\n'))
}
