// gunzip.js FILE: decompresses with Node's zlib, drops the result, and prints its size.
import { createReadStream } from 'node:fs';
import { createGunzip } from 'node:zlib';

const CHUNK_BYTES = 1 << 20;

let bytes = 0;
createReadStream(process.argv[2], { highWaterMark: CHUNK_BYTES })
  .pipe(createGunzip({ chunkSize: CHUNK_BYTES }))
  .on('data', (chunk: Buffer) => {
    bytes += chunk.length;
  })
  .on('end', () => console.log(bytes));
