// The argument says whether koffi can be found.
import assert from 'node:assert/strict';
import * as main from 'dedupstore';
import uses from './store.cjs';

uses.useStore(main, { assert, returnsPages: process.argv[2] === 'true' }).then(() => {
  const error = { code: 'ERR_DEDUP_BUNDLED', message: /--external:dedupstore/ };
  assert.throws(() => new main.DedupPool(new main.DedupStore()), error);
  console.log('done');
});
