// A program that uses only the store. It requires nothing, so that it can go into a bundle of either kind.

/** `returnsPages` says whether koffi is there. */
async function useStore({ DedupStore }, { assert, returnsPages }) {
  const store = new DedupStore();
  assert.equal(String(store.addMany(['a', Buffer.from('b'), 'a'])), '1,1,0');
  await store.save('keys.saved');
  assert.equal(String((await DedupStore.load('keys.saved')).hasMany(['b', 'c'])), '1,0');
  assert.throws(() => store.text(1), { code: 'ERR_DEDUP_INVALID_HANDLE' });

  // Nothing but the sweeper removes these and returns their pages.
  const brief = new DedupStore({ ttlMs: 50 });
  brief.addMany(Array.from({ length: 40 }, (_, i) => Buffer.alloc(1e6, i)));
  for (let waitedMs = 0; brief.size > 0 || (returnsPages && !brief.stats().releasedBytes); waitedMs += 20) {
    assert.ok(waitedMs < 60_000, `the sweeper has not done its work: ${JSON.stringify(brief.stats())}`);
    await new Promise((resume) => setTimeout(resume, 20));
  }
  brief.close();
  store.close();
}

module.exports = { useStore };
