// Runs one trial in this process and prints its metrics: `node --expose-gc main.js batches.addMany '{...}'`.
const [module, name] = process.argv[2].split('.');
const trials = await import(`./${module}.js`);
console.log(JSON.stringify(await trials[name](JSON.parse(process.argv[3]))));
