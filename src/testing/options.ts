import type {OpenContext, Provider} from '../providers/provider.js'

/** Contents by path. A path that ends in "/" is an empty directory. */
export type Files = Record<string, string | Uint8Array>

/** Opens the tree at `root`, a path of plain names that is "" for the whole tree. */
export type Opener = (context: OpenContext, root: string) => Promise<Provider>

/** `subtrees` is opening at a `root` other than "". */
type Feature = 'binary-content' | 'empty-directories' | 'subtrees'

export interface ConformanceOptions {
  /** The test runner's `test` or `it`. */
  test(name: string, run: () => Promise<void>): unknown
  /** Called once in each test: makes a fresh tree that holds `files`, and returns the way to open it. */
  prepare(files: Files): Opener | Promise<Opener>
  writable: boolean
  /** Matches the odd names that the back end cannot hold. */
  cannotHold?: RegExp
  lacks?: readonly Feature[]
}
