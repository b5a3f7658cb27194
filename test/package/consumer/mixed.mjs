// The README's example in a program that also reaches every entry, through `import` and through `require`.
import 'procward/register';
import './example.mjs';
import { match, strictEqual } from 'node:assert';
import { RunError } from 'procward';
import library from './library.cjs';

strictEqual(library.RunError, RunError);
match(library.gitVersion(), /^git version/);
