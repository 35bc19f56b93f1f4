// Self-signed certificates, made for the length of a test.
import { execFileSync, spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { temporaryDirectory } from './files.js';

/** If it is not installed, it says so. */
export function hasOpenssl() {
  if (spawnSync('openssl', ['version']).status === 0) return true;
  process.stderr.write('Skipping what needs a certificate: openssl is not on the PATH.\n');
  return false;
}

/** `name` is such as `DNS:localhost` or `IP:127.0.0.1`. Returns `{ key, cert }`. */
export function certificateFor(name) {
  const directory = temporaryDirectory();
  const [key, cert] = ['key.pem', 'cert.pem'].map((file) => join(directory, file));
  const request = 'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 2'.split(' ');
  const subject = ['-subj', `/O=${name}`, '-addext', `subjectAltName=${name}`];
  execFileSync('openssl', [...request, ...subject, '-keyout', key, '-out', cert], { stdio: 'ignore' });
  return { key: readFileSync(key), cert: readFileSync(cert) };
}
