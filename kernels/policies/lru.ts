// AssemblyScript. The kernel of src/cache/policies/lru.ts, which explains it.
import { QUEUE, refresh } from '../shared/nodes';
import { dropOldest, enter } from '../shared/queue';

export class Lru {
  hit(node: u32): void {
    refresh(QUEUE, node);
  }

  evict(): void {
    dropOldest();
  }

  insert(node: u32): void {
    enter(node);
  }
}
