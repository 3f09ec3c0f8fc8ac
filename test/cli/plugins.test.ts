import {execFileSync} from 'node:child_process'
import fs from 'node:fs'
import path from 'node:path'
import {expect, test} from 'vitest'
import {runCli} from '../support/cli.js'
import {readTree, scratch} from '../support/files.js'
import {hookOffering, pluginFiles, withPlugins} from './support.js'

test('each faulty plugin is named, and the rest keep working', async () => {
  const env = withPlugins({
    unparsable: 'export default (',
    throwing: 'export default () => { throw new Error("no licence") }',
    hookless: 'export const answer = 42',
    nonsense: 'export default () => "providers"',
    hollow: 'export default () => [null, {apiVersion: 1, schemes: ["UP:"]}, {apiVersion: 1, schemes: ["shut"]}]',
    future: hookOffering('next', {apiVersion: 2}),
    pirate: hookOffering('ftp'),
    slow: `await new Promise((resolve) => setTimeout(resolve, 100))\n${hookOffering('one', {content: 'first'})}`,
    second: hookOffering('one', {content: 'second'}),
  })
  const cwd = scratch()
  const {code, stdout, stderr} = await runCli(['sync', 'one:', 'out', '--json'], {cwd, env})
  expect({code, written: JSON.parse(stdout).written}).toEqual({code: 0, written: 1})
  expect(readTree(path.join(cwd, 'out'))).toEqual({'file.txt': 'first'})
  expect(stderr.split('\n').filter((line) => line.startsWith('Warning'))).toEqual(
    [
      /unparsable failed to load/,
      /throwing failed to load: no licence/,
      /hookless .* exports no function/,
      /nonsense .* must return an array/,
      /hollow .* no apiVersion/,
      /hollow .* needs schemes/,
      /hollow .* no open function/,
      /future .* API version 2/,
      /pirate claims the scheme "ftp".* built in/,
      /second claims the scheme "one".* stays with slow/,
    ].map((pattern) => expect.stringMatching(pattern)),
  )
})

test('providers lists schemes, origin and abilities', async () => {
  const env = withPlugins({mine: hookOffering('one')})
  const {stdout} = await runCli(['providers'], {env})
  expect(stdout).toMatch(/^sftp +read, write +built-in/m)
  expect(stdout).toMatch(/^one +read +mine/m)
  const {providers} = JSON.parse((await runCli(['providers', '--json'], {env})).stdout)
  expect(providers.at(-1)).toEqual({schemes: ['one'], origin: 'mine', writable: false, summary: 'One file'})
})

test('a linked plugin whose directory is gone is named, and can be uninstalled', async () => {
  const cwd = scratch()
  const env = withPlugins()
  fs.renameSync(scratch(pluginFiles('mine', hookOffering('one'))), path.join(cwd, 'plugin'))
  expect((await runCli(['plugins', 'link', 'plugin', '--no-install'], {cwd, env})).code).toBe(0)
  expect(await runCli(['ls', 'one:'], {env})).toEqual({code: 0, stdout: 'file.txt\n', stderr: ''})
  fs.rmSync(path.join(cwd, 'plugin'), {recursive: true})
  expect(await runCli(['providers'], {env})).toMatchObject({code: 0, stderr: expect.stringContaining('mine failed')})
  expect((await runCli(['plugins', 'uninstall', 'mine'], {env})).code).toBe(0)
  expect(await runCli(['providers'], {env})).toMatchObject({code: 0, stderr: ''})
})

test('a plugin installs from a tarball given as a plain path', async () => {
  const cwd = scratch()
  const env = {...withPlugins(), npm_config_offline: 'true', npm_config_cache: scratch()}
  fs.renameSync(scratch(pluginFiles('mine', hookOffering('one'))), path.join(cwd, 'package'))
  execFileSync('tar', ['-czf', 'my plugin.tgz', 'package'], {cwd})
  expect((await runCli(['plugins', 'install', './my plugin.tgz'], {cwd, env})).code).toBe(0)
  expect((await runCli(['ls', 'one:'], {env})).stdout).toBe('file.txt\n')
  expect((await runCli(['plugins', 'install', './package'], {cwd, env})).stderr).toContain('plugins link ./package')
})

test("a plugin's stray exception ends the run with a message and JSON", async () => {
  const open = `setTimeout(() => { throw new Error('stray') })
    await new Promise((resolve) => context.signal.addEventListener('abort', resolve))`
  const env = withPlugins({mine: hookOffering('one', {open})})
  const {code, stdout, stderr} = await runCli(['sync', 'one:', 'out', '--json'], {cwd: scratch(), env})
  expect({code, stderr}).toEqual({code: 1, stderr: 'Error: stray\n'})
  expect(JSON.parse(stdout).errors).toMatchObject([{message: 'stray'}])
})

test("a plugin's timer does not keep the process alive", async () => {
  const env = withPlugins({mine: hookOffering('one', {open: 'setInterval(() => {}, 1000)'})})
  expect((await runCli(['ls', 'one:'], {env})).code).toBe(0)
})
