export {openContext} from '../../src/testing/index.js'
