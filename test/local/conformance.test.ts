import path from 'node:path'
import {describe, expect, test} from 'vitest'
import {openLocal} from '../../src/providers/local/index.js'
import type {Provider} from '../../src/providers/provider.js'
import {testProvider, type ConformanceOptions} from '../../src/testing/index.js'
import {scratch} from '../support/files.js'

function local(change: (sound: Provider) => Partial<Provider> = () => ({})): Omit<ConformanceOptions, 'test'> {
  return {
    writable: true,
    prepare(files) {
      const dir = scratch(files)
      return async (context, root) => {
        const sound = await openLocal(path.join(dir, root), context)
        return Object.assign(Object.create(sound), change(sound))
      }
    },
  }
}

describe('the local provider', () => testProvider({test, ...local()}))

describe('the suite catches a provider that', () => {
  const withWriter = (sound: Provider, changes: object) => ({
    writer: Object.assign(Object.create(sound.writer!), changes),
  })

  test.each<[string, RegExp, (sound: Provider) => Partial<Provider>]>([
    [
      'lists a missing directory as empty',
      /^rejects listing/,
      (sound) => ({list: (dir) => sound.list(dir).catch(() => ({entries: []}))}),
    ],
    ['ignores the offset', /^reads from an offset/, (sound) => ({read: (file) => sound.read(file, {offset: 0})})],
    [
      'trims names',
      /^reads .* odd names/,
      (sound) => ({
        list: async (dir) => ({entries: (await sound.list(dir)).entries.map((it) => ({...it, name: it.name.trim()}))}),
      }),
    ],
    [
      'reuses its buffer',
      /^reads every byte/,
      (sound) => ({
        async *read(file, options) {
          const buffer = Buffer.alloc(1000)
          for await (const chunk of sound.read(file, options)) {
            const bytes = Buffer.from(chunk)
            for (let at = 0; at < bytes.length; at += 1000) yield buffer.subarray(0, bytes.copy(buffer, 0, at))
          }
        },
      }),
    ],
    [
      'removes the target before a rename',
      /^leaves the target/,
      (sound) =>
        withWriter(sound, {
          async rename(from: string, to: string) {
            await sound.writer!.remove(to)
            await sound.writer!.rename(from, to)
          },
        }),
    ],
    ['does nothing on remove', /^removes a file/, (sound) => withWriter(sound, {remove: async () => {}})],
  ])('%s', async (_, name, fault) => {
    const checks: (() => Promise<void>)[] = []
    testProvider({...local(fault), test: (title, run) => name.test(title) && checks.push(run)})
    expect(checks).toHaveLength(1)
    await expect(checks[0]()).rejects.toThrow()
  })
})
