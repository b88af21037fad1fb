import { test } from 'vitest';
import { expectSamples, expectSkipping } from '../support/records-jobs.js';

test('each kind of function shows what it takes and gives', () => expectSamples('2.3', 'process', { withAsync: true }));

test('a skipped record leaves no result, no state and no timer', () => expectSkipping('2.3', 'process'));
