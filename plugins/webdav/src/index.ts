import type {ProviderDefinition} from 'treeferry'

/** For the `providers` option of the library. */
export const providers: ProviderDefinition[] = [
  {
    apiVersion: 1,
    schemes: ['dav', 'davs'],
    summary: 'A WebDAV server, over HTTP or HTTPS',
    writable: true,
    open: async (location, context) => (await import('./provider.js')).openWebdav(location, context),
  },
]

/** The `treeferry:providers` hook. */
export default (): ProviderDefinition[] => providers
