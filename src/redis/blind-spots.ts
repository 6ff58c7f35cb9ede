import { eventsRemedy } from './event-setting.js';
import { TOO_LARGE } from './feed.js';
import { DENIED } from './key-events.js';
import type { Watch } from './watch.js';

const NO_MORE = 'so what more memory would do is unknown';
const NO_LESS = 'so what less memory would do is unknown';

/** Why an instance's key events are no use, or no longer safe. */
export function eventSpot(watch: Watch): string | undefined {
  const { events, setting, instance } = watch;
  if (events?.fault === TOO_LARGE)
    return `its key events are so many or so long that they could take memory from its keys; they are left unheard, ${NO_MORE}`;
  if (events?.fault === DENIED)
    return `its key events cannot be heard, ${NO_MORE}; allow +hello +subscribe +unsubscribe and &__keyevent@*__:evicted &__keyevent@*__:keymiss, on Redis 6 or later`;
  if (!watch.isSending())
    return `${setting === undefined ? 'it sends no key events' : 'its key events are off'}, ${NO_MORE}; ${eventsRemedy(setting, instance.report.patterns)}`;
  if (!events?.isOpen || events.isLeased) return undefined;
  return `if lpca stalls, key events pile up to Redis's own limit for subscribers; allow ${instance.report.isReplica ? '+xread' : '+wait'} to prevent that`;
}

/** What cannot be seen of an instance's keys. */
export function panelSpots({ reader, keyDraw, instance, traffic }: Watch): string[] {
  const { denied } = reader;
  const { eviction, databases } = instance.report;
  const spots = [
    traffic.counts.partReads > 0.1 * traffic.counts.touches + 10 &&
      'Redis counts a read of a missing field or member as a hit, so the figures are for whole keys, and the application may miss more',
    !reader.hasIdleTimes &&
      `under ${eviction} there are no idle times, ${NO_LESS} but for a bound; an LRU policy has them`,
    denied.has('scan') &&
      (denied.has('randomkey')
        ? `SCAN is refused, and RANDOMKEY is refused too, ${NO_LESS}; allow +scan`
        : keyDraw.hasSkipped
          ? `SCAN is refused, and RANDOMKEY can hang a server where nearly all of a database's keys have a TTL, ${NO_LESS}; allow +scan`
          : 'SCAN is refused, so keys are drawn with RANDOMKEY, which can be slow when many expire together; allow +scan'),
    denied.has('readonly') && `READONLY is refused, ${NO_LESS}; allow +readonly`,
    denied.has('object') && `OBJECT is refused, ${NO_LESS}; allow +object, on all keys`,
    denied.has('memory') && 'MEMORY USAGE is refused, so all keys count as equally large; allow +memory|usage',
    denied.has('pttl') &&
      'PTTL is refused, so expiry is not seen, and more memory may seem better than it is; allow +pttl',
    denied.has('select') && databases.size > 1 && 'SELECT is refused, so one database stands for all; allow +select',
  ];
  return spots.filter((spot) => spot !== false);
}
