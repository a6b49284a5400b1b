/** Drops the oldest entries, so that no client can make a long-running simulator grow without end. */
export function keepNewest(entries: Map<string, unknown> | Set<string>, limit: number): void {
  for (const key of entries.keys()) {
    if (entries.size <= limit) return;
    entries.delete(key);
  }
}
