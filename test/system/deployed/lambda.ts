import { fork } from 'node:child_process';
import { once } from 'node:events';
import { devNull } from 'node:os';
import { join } from 'node:path';
import { limitBreaches } from '../../support/aws-limits.ts';
import { REGION } from './assembly.ts';

/** One function of the template, in a process of its own. Its access key is its logical id. */
export class Lambda {
  /** What it has logged. */
  output = '';
  #turn = Promise.resolve();

  constructor({ id, Handler, Environment, Timeout }, folder, endpoint) {
    Object.assign(this, { id, timeout: Timeout * 1000, endpoint });
    const env = {
      ...Environment.Variables,
      _HANDLER: Handler,
      AWS_REGION: REGION,
      AWS_ACCESS_KEY_ID: id,
      AWS_SECRET_ACCESS_KEY: 'for-tests',
      AWS_ENDPOINT_URL: endpoint.url,
      AWS_EC2_METADATA_DISABLED: 'true',
      AWS_CONFIG_FILE: devNull,
      AWS_SHARED_CREDENTIALS_FILE: devNull,
    };
    const execArgv = ['--import', import.meta.resolve('../../support/shifted-clock.js')];
    this.process = fork(join(import.meta.dirname, 'runtime.js'), { cwd: folder, env, execArgv, silent: true });
    for (const stream of [this.process.stdout, this.process.stderr]) stream.on('data', (data) => (this.output += data));
    this.closed = once(this.process, 'close');
  }

  /** As on Lambda, the process handles one event at a time. */
  invoke(event, shift) {
    const invocation = this.#turn.then(async () => {
      this.process.send({ event, shift, deadline: Date.now() + shift + this.timeout });
      const died = this.closed.then(() => [{ error: this.output }]);
      const [{ result, error }] = await Promise.race([once(this.process, 'message'), died]);
      if (error !== undefined) throw new Error(`${this.id} failed: ${error}`);
      this.endpoint.faults.push(
        ...limitBreaches({ service: 'lambda', command: 'Invoke', input: event, output: result }),
      );
      return result;
    });
    this.#turn = invocation.catch(() => undefined);
    return invocation;
  }

  async stop() {
    this.process.kill();
    await this.closed;
  }
}
