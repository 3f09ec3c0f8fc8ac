import Check from './check.js'
import Dupes from './dupes.js'
import Ls from './ls.js'
import Providers from './providers.js'
import Sync from './sync.js'
import Text from './text.js'

export default {text: Text, sync: Sync, ls: Ls, check: Check, dupes: Dupes, providers: Providers}
