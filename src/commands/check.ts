import {syncFlags} from '../terminal/flags.js'
import {runCheck} from '../terminal/jobs/index.js'
import {sourcesAndDest} from '../terminal/oclif/args.js'
import {BaseCommand, oclifFlags} from '../terminal/oclif/base-command.js'

export default class Check extends BaseCommand {
  static override summary = 'Show what is missing, changed or extra in DEST.'
  static override description = 'Give it the flags that you gave sync. It changes nothing, and exits 1 on a difference.'
  static override usage = 'check SOURCE... DEST [FLAGS]'
  static override args = sourcesAndDest
  static override flags = oclifFlags(syncFlags)
  static override examples = [
    {description: 'Verify a backup by content:', command: 'treeferry check me@example.com:/srv/data backup --checksum'},
    {
      description: 'See whether what text wrote is current:',
      command: 'treeferry check sites out --convert text --pages-only',
    },
  ]

  async run(): Promise<void> {
    await runCheck(this.argv, await this.providers())
  }
}
