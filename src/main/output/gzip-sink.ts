// Compresses an output whose name ends in .gz, so that `-o log.gz log.gz` leaves a gzip file.
import { createGzip } from 'node:zlib';
import type { FileSink } from './sink.js';

export function gzipped(sink: FileSink): FileSink {
  const gzip = createGzip({ chunkSize: 256 << 10 });
  const copied = (async () => {
    for await (const piece of gzip) await sink.write(piece);
  })();
  let failure: { error: unknown } | undefined;
  let wake = (): void => {};
  copied.catch((error) => {
    failure = { error };
    wake();
  });
  return {
    async write(bytes) {
      if (!failure && !gzip.write(Buffer.from(bytes))) {
        await new Promise<void>((resolve) => {
          wake = resolve;
          gzip.once('drain', resolve);
        });
      }
      if (failure) throw failure.error;
    },
    async seal(isDurable) {
      gzip.end();
      await copied;
      await sink.seal(isDurable);
    },
    publish: sink.publish,
    discard: sink.discard,
  };
}
