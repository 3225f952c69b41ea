import execLocal from '@formwork/exec-local';
import { targetKindSuite } from '@formwork/testkit';
import tarball from './index.js';

targetKindSuite('tarball', {
  plugins: () => [tarball(), execLocal()],
  kind: 'tarball',
  target: { name: 'manual', inputs: 'pages/*.md' },
  files: { 'pages/one.md': 'One', 'pages/two.md': 'Two' },
  edit: { 'pages/two.md': 'Second' },
});
