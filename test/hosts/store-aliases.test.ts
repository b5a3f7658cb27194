// The drop-in's search for a Windows program, on a made-up file system, since Wine has no Store aliases.
import { expect, test, vi } from 'vitest';
import { findWindowsProgram } from '../../lib/compat/windows.js';

vi.mock('node:fs', () => {
  const refused = () => {
    throw Object.assign(new Error('permission denied'), { code: 'EACCES' });
  };
  const entry = (kind) => () => ({
    isDirectory: () => kind === 'directory',
    isSymbolicLink: () => kind === 'link',
  });
  const [file, link, directory, readable] = [entry('file'), entry('link'), entry('directory'), () => {}];
  const files = {
    'C:\\alias\\python.exe': { lstat: link, stat: refused, access: readable },
    'C:\\locked\\python.exe': { lstat: refused, stat: refused, access: readable },
    'C:\\forbidden\\python.exe': { lstat: refused, stat: refused, access: refused },
    'C:\\folder\\python.exe': { lstat: directory, stat: directory, access: readable },
    'C:\\junction\\python.exe': { lstat: link, stat: directory, access: readable },
    'C:\\real\\python.exe': { lstat: file, stat: file, access: readable },
  };
  return {
    lstatSync: (path) => files[path]?.lstat(),
    statSync: (path) => files[path]?.stat(),
    accessSync: (path) => (files[path]?.access ?? refused)(),
  };
});

test.each([
  ['alias', 'alias'],
  ['locked', 'locked'],
  ['forbidden', 'real'],
  ['folder', 'real'],
  ['junction', 'real'],
  ['absent', 'real'],
])('with the %s entry first in PATH, the %s one runs', (first, found) => {
  const env = [`PATH=C:\\${first};C:\\real`];
  expect(findWindowsProgram('python', 'C:\\', env)).toBe(`C:\\${found}\\python.exe`);
});
