import { availableParallelism } from 'node:os';
import { checkInteger, InputError } from './errors.js';
import { packagePath } from './package-path.js';

export function threadCount(threads: number | undefined): number {
  return checkInteger('threads', threads ?? availableParallelism(), 1, 1024);
}

/** Runs tasks on worker threads, through the default export of a built module. Results keep the tasks' order. */
export async function runInPool<Task, Result>(
  module: string,
  tasks: readonly Task[],
  threads: number,
  onDone?: (result: Result) => void,
): Promise<Result[]> {
  const { Tinypool } = await import('tinypool');
  const workers = Math.min(threads, tasks.length);
  // The parent's flags, such as --input-type, may be ones that a worker refuses.
  const pool = new Tinypool({ filename: packagePath(module), minThreads: workers, maxThreads: workers, execArgv: [] });
  async function run(task: Task): Promise<Result> {
    const result: Result | { inputError: string } = await pool.run(task);
    if (result instanceof Object && 'inputError' in result) throw new InputError(result.inputError);
    onDone?.(result);
    return result;
  }
  try {
    return await Promise.all(tasks.map(run));
  } finally {
    await pool.destroy();
  }
}

/** Wraps a worker's function. An error loses its class between threads, so an InputError travels as a value. */
export function poolWorker<Task, Result>(work: (task: Task) => Result | Promise<Result>): (task: Task) => Promise<unknown> {
  return async (task) => {
    try {
      return await work(task);
    } catch (error) {
      if (error instanceof InputError) return { inputError: error.message };
      throw error;
    }
  };
}
