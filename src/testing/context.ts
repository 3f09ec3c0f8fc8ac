import type {ConnectOptions, OpenContext} from '../providers/provider.js'

/** What the engine would hand to a provider, for tests that open one directly. */
export function openContext(
  changes: Partial<Omit<OpenContext, 'options'>> & {options?: ConnectOptions} = {},
): OpenContext {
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
    options: {...changes.options, timeout: changes.options?.timeout ?? 30},
  }
}
