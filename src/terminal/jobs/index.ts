export {runCheck} from './check.js'
export {runDupes} from './dupes.js'
export {runLs} from './ls.js'
export {runSync, runText} from './sync.js'
