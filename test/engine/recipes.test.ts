import fs from 'node:fs'
import path from 'node:path'
import {expect, test} from 'vitest'
import {runCli} from '../support/cli.js'
import {readTree, repository, scratch} from '../support/files.js'
import {recipes, recipesPage} from './recipes.js'

test.for(recipes)('$job', async ({files, args, out, gone = []}) => {
  const cwd = scratch(files)
  const preview = await runCli([...args, '--dry-run', '--json'], {cwd})
  expect(readTree(cwd)).toEqual(files)
  expect(fs.existsSync(path.join(cwd, 'out/.treeferry'))).toBe(false)

  const run = await runCli([...args, '--json'], {cwd})
  expect(run).toMatchObject({code: 0})
  expect(readTree(path.join(cwd, 'out'))).toEqual(out)
  const outside = (tree: object) => Object.keys(tree).filter((name) => !name.startsWith('out/'))
  expect(outside(readTree(cwd)).sort()).toEqual(
    outside(files)
      .filter((name) => !gone.includes(name))
      .sort(),
  )
  const {written, deleted, moved} = JSON.parse(run.stdout)
  expect(JSON.parse(preview.stdout)).toMatchObject({written, deleted, moved})
})

test('docs/recipes.md shows the jobs that are tested', async () => {
  await expect(recipesPage()).toMatchFileSnapshot(path.join(repository, 'docs/recipes.md'))
})
