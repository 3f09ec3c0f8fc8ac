import {Fixture, type Check} from './fixture.js'
import type {ConformanceOptions} from './options.js'
import {checkReading} from './reading.js'
import {checkWriting} from './writing.js'

export {openContext} from './context.js'
export type {ConformanceOptions}

/** Registers one test for each guarantee of the provider interface. */
export function testProvider(options: ConformanceOptions): void {
  const check: Check = (name, run) => {
    options.test(name, async () => {
      const fixture = new Fixture(options)
      try {
        await run(fixture)
      } finally {
        await fixture.close()
      }
    })
  }
  checkReading(check, options)
  if (options.writable) checkWriting(check, options)
}
