import type {OpenContext} from '../../src/providers/provider.js'

/** What the engine would hand to a provider, for tests that open one directly. */
export function openContext(changes: Omit<Partial<OpenContext>, 'options'> & {options?: object} = {}): OpenContext {
  let memo: string | undefined
  return {
    role: 'source',
    signal: new AbortController().signal,
    login: async ({user, password}) => ({user, password}),
    wants: () => true,
    pagesOnly: false,
    willRead: true,
    memo: {load: async () => memo, save: async (text) => void (memo = text)},
    throttle: async () => {},
    note: () => {},
    debug: () => {},
    ...changes,
    options: {timeout: 30, ...changes.options},
  }
}
