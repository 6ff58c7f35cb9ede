import { availableParallelism } from 'node:os';
import { checkInteger, InputError } from './errors.js';
import { memoryLimit, setMemoryLimit } from './memory.js';
import { packagePath } from './package-path.js';

export function threadCount(threads: number | undefined): number {
  return checkInteger('threads', threads ?? availableParallelism(), 1, 1024);
}

export interface ThreadPool<Task, Result> {
  run(task: Task): Promise<Result>;
  close(): Promise<void>;
}

/** Worker threads that run the default export of a built module. */
export async function startPool<Task, Result>(module: string, threads: number): Promise<ThreadPool<Task, Result>> {
  const { Tinypool } = await import('tinypool');
  // The parent's flags, such as --input-type, may be ones that a worker refuses.
  const pool = new Tinypool({ filename: packagePath(module), minThreads: threads, maxThreads: threads, execArgv: [] });
  return {
    async run(task) {
      const outcome: Outcome<Result> = await pool.run({ task, memoryLimit: memoryLimit() });
      if ('inputError' in outcome) throw new InputError(outcome.inputError);
      return outcome.result;
    },
    close: () => pool.destroy(),
  };
}

/** Runs tasks on a pool of their own. The results keep the tasks' order. */
export async function runInPool<Task, Result>(
  module: string,
  tasks: readonly Task[],
  threads: number,
  onDone?: () => void,
): Promise<Result[]> {
  const pool = await startPool<Task, Result>(module, Math.min(threads, tasks.length));
  async function run(task: Task): Promise<Result> {
    const result = await pool.run(task);
    onDone?.();
    return result;
  }
  try {
    return await Promise.all(tasks.map(run));
  } finally {
    await pool.close();
  }
}

/** An error loses its class between threads, so an InputError travels as a value. */
type Outcome<Result> = { result: Result } | { inputError: string };

/** Makes a worker module's default export. */
export function poolWorker<Task, Result>(
  work: (task: Task) => Result | Promise<Result>,
): (message: { task: Task; memoryLimit: number }) => Promise<Outcome<Result>> {
  return async (message) => {
    setMemoryLimit(message.memoryLimit);
    try {
      return { result: await work(message.task) };
    } catch (error) {
      if (error instanceof InputError) return { inputError: error.message };
      throw error;
    }
  };
}
