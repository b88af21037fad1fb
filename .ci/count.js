// Sums Vitest's JSON reports into one line. A test that did not run counts as failed.
import { readFileSync } from 'node:fs';
import process from 'node:process';

let [passed, failed] = [0, 0];
for (const file of process.argv.slice(2)) {
  const { success, numPassedTests, numTotalTests } = JSON.parse(readFileSync(file, 'utf8'));
  passed += numPassedTests;
  failed += Math.max(numTotalTests - numPassedTests, success ? 0 : 1);
}
process.stdout.write(`${passed} passed, ${failed} failed\n`);
process.exitCode = failed > 0 ? 1 : 0;
